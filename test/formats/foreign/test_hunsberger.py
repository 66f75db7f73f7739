import pytest

import stppu_exec as api

NETWORK = """# Made for this test.
# KIND OF NETWORK
STNU
# Num Time-Points
4
# Num Ordinary Edges
3
# Num Contingent Links
1
# Time-Point Names
'Z' 'A' 'C' 'X'
# Ordinary Edges
'A' -2 'Z'
'X' -1 'C'
'Z' 10 'X'
# Contingent Links
'A' 3 7 'C'
"""


@pytest.fixture
def load(tmp_path):
    def load_text(text):
        (tmp_path / "network.plainStnu").write_text(text, encoding="utf-8")
        return api.load_mission(tmp_path / "network.plainStnu")

    return load_text


@pytest.mark.parametrize(
    "text",
    [
        NETWORK,
        NETWORK.replace("'", "").replace("\n", " \r\n\r\n").replace("Time-Point N", "time point n"),
        NETWORK + "# Waits\nX C:-7 A\n",
    ],
    ids=["quoted", "loose", "waits"],
)
def test_edges_and_links(load, text):
    plan = api.best_dc(load(text)).plan
    assert api.simulate(plan, {"C": 7}).times == {"start": 0, "A": 2, "C": 9, "X": 10}
    assert not api.best_dc(load(text.replace(" 10 ", " 9 "))).controllable


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("'A' 3 7 'C'", "", ":9: # Num Contingent Links says 1, but # Contingent Links has 0"),
        ("'Z' 10 'X'", "'Z' 10 'Y'", ":15: 'Y' is not among the time-point names"),
        ("10", "1.5", ":15: '1.5' is not a whole number"),
        ("3 7", "3", ":17: a contingent link is FROM LOWER UPPER TO"),
        ("3 7", "7 3", ":17: .*no time lies between"),
        ("\nSTNU", "\nCSTNU", ":3: a CSTNU is not read"),
    ],
)
def test_bad_networks(load, old, new, words):
    with pytest.raises(api.MissionError, match=words):
        load(NETWORK.replace(old, new))
