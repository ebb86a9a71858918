"""Surface-consistent statics from raw 3-D shots: reading, processor time and memory.

Run `python -m benchmarks.land`. `--against FOLDER` compares with another checkout.
"""

import argparse
import contextlib
import json
import math
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import stratawave as sw

#: Stations along each side of the survey, for one and for ten times the traces.
_SIDES = (46, 132)
#: The best time counts, since the first turn may compile.
_TURNS = 3
_VELOCITY = 3000
#: Memory per trace does not depend on its samples, so it is measured on few, without moveout.
_SHORT = 64


def run_command(source: str, window: list[float]) -> dict[str, float]:
    """The whole command in this process: its processor time, and how often it reads the input."""
    from stratawave.__main__ import main
    from stratawave.io._location import Source

    lengths, gather = [], Source.gather

    def counting(self: Any, starts: Any, sizes: Any) -> Any:
        lengths.append(int(sizes.sum()))
        return gather(self, starts, sizes)

    options = (
        f"--method surface-consistent --bandpass 8 70 --agc 500 --velocity {_VELOCITY} --quiet"
    )
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Source, "gather", counting):
        outputs = [f"{folder}/aligned.sgy", "--stack", f"{folder}/stack.sgy"]
        sys.argv[1:] = [
            "statics",
            source,
            *outputs,
            *options.split(),
            "--window",
            *map(str, window),
        ]
        try:
            main()
        except SystemExit as stop:
            if stop.code:
                raise
    return {"seconds": time.process_time(), "reads": sum(lengths) / os.path.getsize(source)}


@contextlib.contextmanager
def _cluster_elsewhere() -> Iterator[str]:
    """The address of a scheduler and a worker that live in another process."""
    script = (
        "import distributed, sys\n"
        "options = {'processes': False, 'protocol': 'tcp://', 'dashboard_address': None}\n"
        "with distributed.LocalCluster(n_workers=1, host='127.0.0.1', **options) as cluster:\n"
        "    print(cluster.scheduler_address, flush=True)\n"
        "    sys.stdin.read()"
    )
    command = [sys.executable, "-P", "-c", script]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as held:
        assert held.stdout
        yield held.stdout.readline().strip()


def trace_memory(sources: list[Path]) -> Iterator[tuple[int, int]]:
    """The peak bytes that this process allocates to open and to solve, while a cluster works."""

    def solve(data: Any) -> None:
        options = {"method": "surface-consistent", "window": (20, 110), "max_shift": 16}
        sw.ops.station_statics(sw.ops.residual_statics(sw.ops.cache(data), **options))

    # A small file would be scanned here, into buffers of fixed size that hide what grows.
    on_workers = mock.patch("stratawave.io.segy._layout.SCANNED_BYTES", 0)
    with _cluster_elsewhere() as address, sw.connect(address), on_workers:
        for source in sources:
            # Compiling takes a fixed 20 MB, and is repeated when a survey needs wider indices.
            solve(sw.open(source))
            tracemalloc.start()
            data = sw.open(source)
            opening = tracemalloc.get_traced_memory()[1]
            tracemalloc.reset_peak()
            solve(data)
            yield opening, tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()


def in_new_process(checkout: Path, source: Path, window: list[float]) -> dict[str, float]:
    """Call `run_command` with the package of that checkout."""
    command = [sys.executable, "-P", __file__, "--call", json.dumps([str(source), window])]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    printed = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(printed.splitlines()[-1])


def measure_time(folder: Path, side: int, samples: int, against: Path | None) -> None:
    """Print how often the command reads a survey of this size, and its processor time."""
    from benchmarks._land_shots import write_shots

    source = folder / "shots.sgy"
    window = [0.4 * samples, 1.4 * samples]
    traces = write_shots(source, side, samples)
    print(f"{traces:,} traces, {source.stat().st_size / 1e6:,.0f} MB\n")
    print("| Checkout | Input read, times | Processor time |\n|---|---|---|")
    checkouts = list(filter(None, (Path(__file__).parents[1], against)))
    turns = [[in_new_process(own, source, window) for own in checkouts] for _ in range(_TURNS)]
    for checkout, runs in zip(checkouts, zip(*turns, strict=True), strict=True):
        seconds = min(run["seconds"] for run in runs)
        print(f"| {checkout} | {runs[0]['reads']:.3f} | {seconds:.1f} s |", flush=True)


def measure_memory(folder: Path, sides: list[int]) -> None:
    """Print the peaks at each size, and the bytes that each further trace adds to them."""
    from benchmarks._land_shots import write_shots

    paths = {side: folder / f"flat-{side}.sgy" for side in sides}
    traces = {side: write_shots(path, side, _SHORT, math.inf) for side, path in paths.items()}
    found = trace_memory(list(paths.values()))
    print("| Traces | Peak, opening | Peak, solving |\n|---|---|---|")
    peaks = {}
    for own, count in zip(found, (traces[side] for side in sides), strict=True):
        peaks[count] = own
        cells = (f"{peak / 1e6:.1f} MB, {peak / count:.1f} B/trace" for peak in own)
        print(f"| {count:,} |", " | ".join(cells), "|", flush=True)
    fewest, most = min(peaks), max(peaks)
    if most > fewest:
        pairs = zip(peaks[fewest], peaks[most], strict=True)
        cells = (f"{(high - low) / (most - fewest):.1f} B" for low, high in pairs)
        print("| Each further trace |", " | ".join(cells), "|")


def main() -> None:
    """Print the figures of docs/statics.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--only", choices=["time", "memory"])
    parser.add_argument("--samples", type=int, default=1000, help="of the timed survey")
    parser.add_argument("--sides", type=int, nargs="+", default=_SIDES, help="the first is timed")
    parser.add_argument("--call", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.call:
        print(json.dumps(run_command(*arguments.call)))
        return
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only != "memory":
            measure_time(Path(folder), arguments.sides[0], arguments.samples, arguments.against)
            print()
        if arguments.only != "time":
            measure_memory(Path(folder), arguments.sides)


if __name__ == "__main__":
    main()
