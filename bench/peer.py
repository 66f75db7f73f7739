"""Against another solver, with both sides treated alike."""

import json
import shlex
import subprocess
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import stppu_exec as api
from bench.measuring import row

_WARM_UPS, _REPEATS = 5, 15
_JOBS = {
    "RUL2021": api.is_dynamically_controllable,
    "FD_STNU": api.best_dc,
    "FD_STNU_IMPROVED": api.best_dc,
}


def ours(algorithm: str, file: Path) -> tuple[bool, float]:
    """The mission is read afresh, so that nothing is left from the last time."""
    mission, began = api.load_mission(file), time.perf_counter()
    result = _JOBS[algorithm](mission)
    return getattr(result, "controllable", result), time.perf_counter() - began


def compare(command: str | None, files: list[Path]) -> None:
    """COMMAND answers each line `ALGORITHM FILE` with JSON: `controllable`, and its `seconds`."""
    if command is None or not files:
        return
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(shlex.split(command), **pipes) as peer, closing(peer.stdin):

        def theirs(algorithm: str, file: Path) -> tuple[bool, float]:
            print(algorithm, file.resolve(), file=peer.stdin, flush=True)
            answer = json.loads(peer.stdout.readline())
            return answer["controllable"], answer["seconds"]

        for file in files:
            size = len(api.load_mission(file).points)
            for algorithm in _JOBS:
                turns = [
                    (ours(algorithm, file), theirs(algorithm, file))
                    for _ in range(_WARM_UPS + _REPEATS)
                ]
                if len({verdict for turn in turns for verdict, _ in turn}) != 1:
                    raise SystemExit(f"{file}: {algorithm} disagrees")
                mine, other = (median(t[side][1] for t in turns[_WARM_UPS:]) for side in (0, 1))
                row(
                    f"Against {algorithm}, {size:,} points, "
                    f"{'' if turns[0][0][0] else 'not '}controllable",
                    f"{other / mine:.1f}x as fast ({mine * 1e3:.1f} ms, {other * 1e3:.1f} ms)",
                )
