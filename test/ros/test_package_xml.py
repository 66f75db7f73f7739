"""What rosdep installs from package.xml is all that the code needs on a robot."""

import re
import sys
from xml.etree import ElementTree

from support.docs import ROOT

# Installed with pip, and only for the commands that say so. rosdep has no key for them.
OPTIONAL = {"ortools", "unified_planning"}


def test_every_import_is_a_dependency_or_optional():
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    keys = {entry.text for entry in manifest if entry.tag.endswith("depend")}
    declared = {key.removeprefix("python3-").replace("-", "_") for key in keys}
    files = [*ROOT.glob("stppu_exec/**/*.py"), *ROOT.glob("launch/*.py")]
    statement = re.compile(
        r"(?m)^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?(?:$|  #))"
    )
    imported = {"".join(names) for file in files for names in statement.findall(file.read_text())}
    assert imported - declared - sys.stdlib_module_names == {"stppu_exec", *OPTIONAL}
