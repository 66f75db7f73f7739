"""Each way in which a reply says no is a failure, or gets a notice. And what `expect` can test."""

import pytest
from action_msgs.srv import CancelGoal
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.srv import LoadMap
from rcl_interfaces.msg import SetLoggerLevelsResult, SetParametersResult
from rcl_interfaces.srv import (
    GetParameters,
    ListParameters,
    SetLoggerLevels,
    SetParameters,
    SetParametersAtomically,
)
from std_srvs.srv import Empty

from stppu_exec import MissionError
from stppu_exec.model.bindings import Condition, Expectation
from stppu_exec.ros.bindings.fields import message_test
from stppu_exec.ros.bindings.verdicts import Verdict
from support.shapes import shape

CODE = {"NONE": 0, "error_code": "uint16", "error_msg": "string"}
Codes = shape("Codes", val="int32", message="string", SUCCESS=1, UNDEFINED=0, PLANNING_FAILED=-1)
Move = shape("Move", error_code=Codes)
Planned = shape("Planned", motion_plan_response=Move)
Waypoint = shape(
    "Waypoint", waypoint_status="uint8", waypoint_index="uint32", COMPLETED=1, SKIPPED=2, FAILED=3
)
Follow = shape("Follow", missed_waypoints=[Waypoint], **CODE)
Through = shape("NavigateThroughPoses_Result", waypoint_statuses=[Waypoint], **CODE)
Navigate = shape("NavigateToPose_Result", **CODE)
Spin = shape("Spin", TIMEOUT=701, **CODE)
Switch = shape("Switch", ok="boolean", message="string")
Save = shape("Save", result="boolean")
Joints = shape("Joints", name=["string"], position=["double"])
FINE, REFUSED = SetParametersResult(successful=True), SetParametersResult(reason="read-only")


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        (SetParameters.Response(results=[FINE, REFUSED]), "refused: results[1].reason 'read-only'"),
        (SetParametersAtomically.Response(result=REFUSED), "refused: result.reason 'read-only'"),
        (SetLoggerLevels.Response(results=[SetLoggerLevelsResult()]), "refused"),
        (ChangeState.Response(), "refused"),
        (LoadMap.Response(result=1), "reported an error: result 1 (RESULT_MAP_DOES_NOT_EXIST)"),
        (CancelGoal.Response(return_code=1), "reported an error: return_code 1 (ERROR_REJECTED)"),
        (Save(), "refused"),
        (Switch(message="no such controller"), "refused: no such controller"),
        (Spin(error_code=701), "reported an error: error_code 701 (TIMEOUT)"),
        (Move(error_code=Codes(val=-1)), "reported an error: error_code.val -1 (PLANNING_FAILED)"),
        (Planned(), "reported an error: motion_plan_response.error_code.val 0 (UNDEFINED)"),
        (
            Follow(missed_waypoints=[Waypoint(waypoint_index=2)]),
            "left work undone: missed_waypoints[0].waypoint_index 2",
        ),
        (
            Through(waypoint_statuses=[Waypoint(waypoint_status=2)]),
            "left work undone: waypoint_statuses[0].waypoint_status 2 (SKIPPED), "
            "waypoint_statuses[0].waypoint_index 0",
        ),
        (SetParameters.Response(results=[FINE]), None),
        (LoadMap.Response(), None),
        (Save(result=True), None),
        (Planned(motion_plan_response=Move(error_code=Codes(val=1))), None),
        (Follow(), None),
        (Through(waypoint_statuses=[Waypoint(waypoint_status=1)]), None),
        (Navigate(error_code=208, error_msg="of an earlier goal"), None),
        (Empty.Response(), None),
        (GetState.Response(), None),
        (ListParameters.Response(), None),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_reply_is_read_by_its_type(reply, said):
    verdict = Verdict(type(reply), None)
    assert (verdict.complaint(reply), verdict.unread) == (said, [])
    assert Verdict(type(reply), ()).complaint(reply) is None


@pytest.mark.parametrize(
    ("kind", "unread"),
    [
        (shape("Grip", stalled="boolean", reached_goal="boolean"), ["stalled", "reached_goal"]),
        (shape("Smooth", was_completed="boolean", **CODE), ["was_completed"]),
        (shape("GetCartesianPath_Response", fraction="double", error_code=Codes), ["fraction"]),
        (shape("GetCost_Response", cost="float"), ["cost"]),
        (shape("Own", status="int8"), ["status"]),
        (shape("Worded", error="string"), ["error"]),
        (GetParameters.Response, ["values"]),
    ],
)
def test_a_verdict_that_cannot_be_read_is_named_unless_the_author_has_decided(kind, unread):
    assert (Verdict(kind, None).unread, Verdict(kind, ()).unread) == (unread, [])


@pytest.mark.parametrize(
    ("path", "value", "results", "said"),
    [
        ("results[*].successful", "true", [FINE, FINE], None),
        ("results[*].successful", "true", [], None),
        ("results[*].successful", "true", [FINE, REFUSED], "results[*].successful [True, False]"),
        ("results.length", "2", [FINE, REFUSED], None),
        ("results.length", "2", [], "results.length 0"),
        ("results[1].successful", "true", [FINE], "no results[1].successful"),
    ],
)
def test_expect_takes_a_lists_length_and_all_its_items(path, value, results, said):
    verdict = Verdict(SetParameters.Response, [Expectation(path, "equals", value)])
    complaint = verdict.complaint(SetParameters.Response(results=results))
    assert (complaint and complaint.partition(", against")[0]) == (said and f"gave {said}")


def holds(message, *test):
    return message_test(type(message), Condition("topic", "type", *test))(message)


def test_an_item_is_picked_by_its_name_and_a_message_without_it_says_nothing():
    knee = ("position[name=left.knee]", "above", "1")
    assert holds(Joints(name=["hip", "left.knee"], position=[0, 2]), *knee) is True
    assert holds(Joints(name=["left.knee", "hip"], position=[0, 2]), *knee) is False
    assert holds(Joints(name=["hip"], position=[2]), *knee) is None
    assert holds(Joints(name=["left.knee"]), *knee) is None
    assert holds(Joints(), "position[*]", "above", "1") is None
    report = DiagnosticArray(
        status=[DiagnosticStatus(name="fan"), DiagnosticStatus(name="a motor")]
    )
    assert holds(report, "status[name=a motor].level", "equals", "OK") is True


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("position[nam=knee]", "did you mean name"),
        ("position[0].length", "has no field"),
        ("position[position=knee]", "must be a number, not 'knee'"),
    ],
)
def test_a_path_that_the_type_lacks_is_refused(path, words):
    with pytest.raises(MissionError, match=words):
        holds(Joints(), path, "above", "1")
