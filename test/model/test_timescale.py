import pytest

import stppu_exec as api


@pytest.mark.parametrize("text", ["7.25 min", "7 min 17 s", "8 s", "62 min 3.5 s"])
def test_a_time_reads_well_and_can_be_written_as_it_is_shown(text):
    mission = api.build_mission(unit="min", activities={"a": {"duration": text}})
    assert mission.timescale.format(mission.constraints[0].within.lo) == text
