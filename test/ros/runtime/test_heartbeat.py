"""Our half of the bond with Nav2's lifecycle manager. `make nav2-test` has the real manager."""

import json
import os

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from std_msgs.msg import String

# The package bond has no wheel. In its place, a String carries the fields of its Status.
BOND_MESSAGES = """
import json
from std_msgs.msg import Header, String

class Status(String):
    def __init__(self, **fields):
        super().__init__()
        self.fields, self.header, self.active = fields, Header(), fields["active"]

    @property
    def active(self):
        return self.fields["active"]

    @active.setter
    def active(self, active):
        self.fields["active"] = active
        self.data = json.dumps(self.fields)
"""


def test_each_activation_is_a_new_bond_that_ends_with_a_goodbye(world):
    (package := world.folder / "bond").mkdir()
    (package / "__init__.py").touch()
    (package / "msg.py").write_text(BOND_MESSAGES)
    path = os.pathsep.join(filter(None, [str(world.folder), os.environ.get("PYTHONPATH")]))
    world.start("executive", env=os.environ | {"PYTHONPATH": path}, auto_activate=False)
    probe, heard = world.probe, world.probe.collect(String, "bond")

    def change(transition):
        request = Transition(id=transition)
        assert probe.call("stppu_executive/change_state", ChangeState, transition=request).success

    change(Transition.TRANSITION_CONFIGURE)
    instances = []
    for _ in range(2):
        heard.clear()
        change(Transition.TRANSITION_ACTIVATE)
        probe.until(lambda: len(heard) >= 3, "heartbeats")
        change(Transition.TRANSITION_DEACTIVATE)
        probe.until(lambda: not json.loads(heard[-1].data)["active"], "the goodbye")
        *beats, _ = (json.loads(message.data) for message in heard)
        assert {(beat["id"], beat["active"]) for beat in beats} == {("stppu_executive", True)}
        instances += {beat["instance_id"] for beat in beats}
    assert len(instances) == len(set(instances)) == 2
