"""Statics on noisy data, and velocities that nobody gave.

Run `python -m examples.land`. `--east-texas FILE` adds Mousa and Al-Shuhail's land line.
"""

import argparse
import contextlib
import io
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import stratawave as sw
from examples.land_scenes import VelocityModel, along_line, bulge, ramp, scene
from examples.statics import EAST_TEXAS_VELOCITY, rms
from stratawave.cli import main as command

WINDOW = (200, 1100)
VOLUME = {"stations": 32, "lines": 4, "channels": 24}


def static_errors(survey: xr.Dataset, static: xr.DataArray | float) -> tuple[float, float]:
    """RMS errors in ms: about each gather's mean, and with false structure included.

    The second leaves out only a constant and linear trends, which no method can see.
    """
    error, live = static - survey["true_static"], survey["trace_mask"].values
    places = [
        survey[f"{end}_{axis}"].values[live] for end in ("source", "receiver") for axis in "xy"
    ]
    planes, values = np.column_stack([np.ones(live.sum()), *places]), error.values[live]
    return rms(error - error.mean("trace")), rms(
        values - planes @ np.linalg.lstsq(planes, values)[0]
    )


def surface_errors(survey: xr.Dataset, largest: float) -> tuple[float, float]:
    """The errors of the surface-consistent method."""
    result = sw.ops.residual_statics(
        survey["amplitude"], method="surface-consistent", window=WINDOW, max_shift=1.1 * largest
    )
    return static_errors(survey, result["static"].compute())


def likeness(survey: xr.Dataset, gathers: xr.Dataset) -> float:
    """The correlation of the stack of `gathers` with that of the survey's clean traces."""
    stacks = (each.sum("trace").values.ravel() for each in (gathers["amplitude"], survey["clean"]))
    return float(np.corrcoef(*stacks)[0, 1])


def run_statics(source: Path | str, folder: Path | str, options: str) -> None:
    """The `statics` command, with its outputs in `folder`."""
    arguments = ["statics", str(source), f"{folder}/out.zarr", "--overwrite", "--quiet"]
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            command([*arguments, "--method", "surface-consistent", *options.split()])
        except SystemExit as stop:
            if stop.code:
                raise


def velocity_error(survey: xr.Dataset, picks: pd.DataFrame, truth: VelocityModel) -> float:
    """The RMS error in percent, over every CMP of a line from 400 to 1800 ms."""
    time = np.arange(400, 1801, 20)
    functions = [np.interp(time, own["time"], own["velocity"]) for _, own in picks.groupby("cdp")]
    field = [
        np.interp(survey["gather"], picks["cdp"].unique(), row) for row in np.transpose(functions)
    ]
    along = along_line(survey).mean("trace").values
    return 100 * rms(np.array(field) / truth(along, time[:, None]) - 1)


def velocity_errors(survey: xr.Dataset, truth: VelocityModel) -> list[float]:
    """The errors of one exact function for the whole line, and of the command's picks."""
    time = np.arange(0, 2001, 100)
    middle = pd.DataFrame({"cdp": 1, "time": time, "velocity": ramp(np.array(0.5), time)})
    with tempfile.TemporaryDirectory() as folder:
        sw.save(survey["amplitude"], f"{folder}/raw.zarr", progress=False)
        run_statics(
            f"{folder}/raw.zarr", folder, "--velocity auto --window 600 1800 --max-shift 26"
        )
        last = pd.read_csv(f"{folder}/out_velocity.csv")
    return [velocity_error(survey, picks, truth) for picks in (middle, last)]


def east_texas_ratio(path: Path | str, folder: Path | str) -> float:
    """The stack power with picked velocities over that with the given ones, in an unseen window."""
    options = "--bandpass 15 60 --agc 500 --window 800 1800 --score-window 1900 2800 --max-shift 16"
    given = ",".join(f"{time}:{speed}" for time, speed in EAST_TEXAS_VELOCITY.items())
    powers = []
    for velocity in ("auto", given):
        run_statics(path, folder, f"{options} --velocity {velocity}")
        powers.append(pd.read_csv(f"{folder}/out_power.csv")["power_after"].sum())
    return powers[0] / powers[1]


def _print_row(name: str, rows: Iterable[Iterable[float]], digits: int = 2) -> None:
    """The mean of each column, and in brackets its largest value."""
    columns = np.transpose([list(row) for row in rows])
    print(
        f"| {name} |",
        *(f"{each.mean():.{digits}f} ({each.max():.{digits}f}) |" for each in columns),
        flush=True,
    )


def print_skips(seeds: range) -> None:
    """Large statics on ringing, noisy data."""
    print("| Survey | Uncorrected | Within gathers | With false structure |\n|---|---|---|---|")
    for name, layout in {"2-D, fold 12": {}, "3-D, fold up to 16": VOLUME}.items():
        surveys = (scene(seed, largest=40, signal_to_noise=0.5, **layout) for seed in seeds)
        _print_row(
            name, ((static_errors(each, 0)[0], *surface_errors(each, 40)) for each in surveys)
        )


def print_harm(seeds: range) -> None:
    """What TQWT does to the stack's likeness to the clean one."""
    print("\n| Fold, S/N, largest static | Before | After | Loss |\n|---|---|---|---|")
    for fold, ratio, largest in ((12, 0.5, 0), (6, 0.5, 0), (12, 0.5, 16), (12, 2, 16)):
        rows = []
        for seed in seeds:
            survey = scene(seed, largest=largest, signal_to_noise=ratio, channels=4 * fold)
            before = likeness(survey, survey)
            after = likeness(survey, sw.ops.residual_statics(survey["amplitude"], window=WINDOW))
            rows.append((before, after, before - after))
        _print_row(f"{fold}, {ratio}, {largest} ms", rows, 3)


def print_velocities(seeds: range) -> None:
    """Velocities under statics of 24 ms."""
    print("\n| Change, S/N | One function | Picked |\n|---|---|---|")
    for truth, ratio in ((ramp, 2), (ramp, 0.5), (bulge, 2)):
        surveys = (scene(seed, largest=24, signal_to_noise=ratio, velocity=truth) for seed in seeds)
        _print_row(f"{truth.__name__}, {ratio}", (velocity_errors(each, truth) for each in surveys))


def main() -> None:
    """Print the tables of docs/statics.md and docs/processing.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--east-texas", metavar="FILE")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sw.errors.StratawaveWarning)
    print_skips(range(200, 220))
    print_harm(range(200, 205))
    print_velocities(range(200, 205))
    if arguments.east_texas:
        with tempfile.TemporaryDirectory() as folder:
            ratio = east_texas_ratio(arguments.east_texas, folder)
        print(f"\nEast Texas: {ratio:.2f} times the stack power of the given velocities")


if __name__ == "__main__":
    main()
