import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial


def fastest(*jobs: Callable[[], object], repeats: int = 3) -> list[float]:
    """Each job's best time in seconds. They take turns, so that noise falls on all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for number, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            best[number] = min(best[number], time.perf_counter() - began)
    return best


def median_and_p99(samples: Sequence[float]) -> tuple[float, float]:
    return statistics.median(samples), statistics.quantiles(samples, n=100)[98]


def row(work: str, result: str) -> None:
    print(f"| {work} | {result} |", flush=True)


def python(*words: str) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
