"""Timing and memory measurement shared by the benchmarks."""

import contextlib
import subprocess
import threading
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


def run_process(command: Sequence[object], silent: bool = False) -> Usage:
    """Run a command to its end, watching it and its children."""
    output = subprocess.DEVNULL if silent else None
    start = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=output)
    peaks, ended = [0], threading.Event()

    def watch() -> None:
        while not ended.wait(0.05):
            with contextlib.suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                peaks.extend(each.memory_info().rss for each in (parent, *parent.children(True)))

    threading.Thread(target=watch).start()
    try:
        process.wait()
    finally:
        ended.set()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Usage(time.perf_counter() - start, max(peaks) / 1e9)
