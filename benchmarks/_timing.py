"""Timing and memory measurement shared by the benchmarks."""

import contextlib
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import psutil


def best_times(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least time of each job, taken in turns after a warm-up so that all meet the same load."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats + 1):
        for job, own in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return [min(own[1:]) for own in times]


@dataclass(frozen=True)
class Usage:
    """Wall time, and the peak resident memory of the hungriest process."""

    seconds: float
    peak_gb: float


def run_process(command: Sequence[object]) -> Usage:
    """Run a command to its end, watching it and its children."""
    start = time.perf_counter()
    process = psutil.Popen([str(word) for word in command])
    peak = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for member in (process, *process.children(recursive=True)):
                peak = max(peak, member.memory_info().rss)
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Usage(time.perf_counter() - start, peak / 1e9)
