"""Opening a survey of one file for each shot: time against the number of files, and handles."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np

import stratawave as sw
from stratawave.io.segy import _fields

CHANNELS, SAMPLES = 24, 100
FEW, MANY = 1000, 10_000
HANDLES = 64


def write_shots(folder: Path, count: int) -> list[Path]:
    """One small file for each shot of an end-on line."""
    one = sw.synthetic.gathers(1, fold=CHANNELS, samples=SAMPLES)
    sw.save(one, folder / "template.sgy")
    content = np.fromfile(folder / "template.sgy", np.uint8)
    traces = content[_fields.FILE_HEADER_BYTES :].reshape(CHANNELS, -1)
    paths = [folder / f"{shot}.sgy" for shot in range(1, count + 1)]
    for shot, path in enumerate(paths, 1):
        _fields.RECORD.set(traces, ">", shot)
        _fields.CDP.set(traces, ">", 2 * shot + np.arange(CHANNELS))
        content.tofile(path)
    return paths


def opening_time(paths: list[Path]) -> float:
    """Processor time, which other work on the machine disturbs less than the clock."""
    start = time.process_time()
    sw.open(paths)
    return time.process_time() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = write_shots(Path(folder), MANY)
        resource.setrlimit(resource.RLIMIT_NOFILE, (HANDLES, HANDLES))
        few, many = np.min(
            [[opening_time(paths[:n]) for n in (FEW, MANY)] for _ in range(2)], axis=0
        )
        survey = sw.open(paths)
        sw.save(survey, Path(folder) / "survey.zarr")
        assert sw.open(Path(folder) / "survey.zarr")["trace_mask"].sum() == MANY * CHANNELS
    print(
        f"| Open {MANY:,} one-shot files, with {HANDLES} file handles | "
        f"{many:.1f} s of processor time, {many / few:.1f} times as long as {FEW:,} | "
        f"About {MANY // FEW} times |"
    )


if __name__ == "__main__":
    main()
