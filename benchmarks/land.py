"""Surface-consistent statics from raw 3-D shots: reading, processor time and memory.

Run `python -m benchmarks.land`. `--against FOLDER` compares with another checkout.
"""

import argparse
import contextlib
import json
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
_VELOCITY = 3000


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


def trace_memory(source: str, small: str, window: list[float]) -> dict[str, float]:
    """The peak bytes that this process allocates while a cluster does the work."""

    def solve(data: Any) -> Any:
        gathers = sw.ops.cache(sw.ops.agc(sw.ops.bandpass(data, low=8, high=70)))
        flat = sw.ops.nmo(gathers, velocity=_VELOCITY)
        result = sw.ops.residual_statics(flat, method="surface-consistent", window=window)
        return sw.ops.station_statics(result)

    with _cluster_elsewhere() as address, sw.connect(address):
        solve(sw.open(small))  # Loads the compiled code, which does not grow with the survey.
        tracemalloc.start()
        data = sw.open(source)
        opening = tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        solve(data)
        return {"opening": opening, "solving": tracemalloc.get_traced_memory()[1]}


def in_new_process(checkout: Path, function: str, *arguments: Any) -> dict[str, float]:
    """Call a function of this file with the package of that checkout."""
    command = [sys.executable, "-P", __file__, "--call", json.dumps([function, *arguments])]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    printed = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(printed.splitlines()[-1])


def measure(folder: Path, side: int, samples: int, against: Path | None) -> None:
    """Print one row, for a survey of this size."""
    from benchmarks._land_shots import write_shots

    here, source, small = Path(__file__).parents[1], folder / "shots.sgy", folder / "small.sgy"
    window = [0.4 * samples, 1.4 * samples]
    write_shots(small, 12, samples)
    traces = write_shots(source, side, samples)
    runs = []
    for checkout in (here, against) if against else (here,):
        in_new_process(checkout, "run_command", str(small), window)  # Compiles the loops.
        runs.append(in_new_process(checkout, "run_command", str(source), window))
    peaks = in_new_process(here, "trace_memory", str(source), str(small), window)
    cells = [
        f"{traces:,} traces, {source.stat().st_size / 1e6:,.0f} MB",
        " against ".join(f"{run['reads']:.3f}" for run in runs),
        " against ".join(f"{run['seconds']:.1f} s" for run in runs),
        *(f"{peak / 1e6:.1f} MB, {peak / traces:.0f} B/trace" for peak in peaks.values()),
    ]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    """Print the table of docs/statics.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--sides", type=int, nargs="+", default=_SIDES)
    parser.add_argument("--call", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.call:
        print(json.dumps(globals()[arguments.call[0]](*arguments.call[1:])))
        return
    print("| Survey | Input read, times | Processor time | Peak, opening | Peak, solving |")
    print("|---" * 5 + "|")
    for side in arguments.sides:
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), side, arguments.samples, arguments.against)


if __name__ == "__main__":
    main()
