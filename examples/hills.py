"""The figures of docs/field-statics.md. Run `python -m examples.hills`.

`--east-texas FILE` adds Mousa and Al-Shuhail's land line, and `--picture FILE.png` draws picks.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import stratawave as sw
from examples import hill_scenes as scenes
from examples.gravity import save_small
from examples.land import run_statics
from examples.statics import EAST_TEXAS_VELOCITY

#: None of these seeds was used to develop the method.
SEEDS = range(2000, 2008)
DATUM = f"--datum {scenes.DATUM} --replacement-velocity {scenes.ROCK}"
_FLOW = "--bandpass 15 60 --mute 0:80,600:430 --agc 500 --velocity auto --max-shift 24"


def stack_lags(survey: xr.Dataset, flags: str) -> np.ndarray:
    """How late each well-covered trace is in the stack that the command makes of the raw shots."""
    bins = "12.5x12.5" if np.nanstd(survey["receiver_y"]) else "12.5"
    with tempfile.TemporaryDirectory() as folder:
        sw.save(survey[["amplitude"]], f"{folder}/shots.sgy")
        flags += f" {_FLOW} --bin {bins} --window 400 1000 --stack {folder}/stack.zarr"
        run_statics(f"{folder}/shots.sgy", folder, flags)
        stack = sw.open(f"{folder}/stack.zarr").compute()
    covered = (stack["fold"] >= stack["fold"].max() / 2).values
    return scenes.stack_lags(stack["amplitude"].values[covered], survey["ideal"].values)


def false_relief(survey: xr.Dataset, flags: str) -> float:
    """The range of those lags in ms, from the 3rd to the 97th percentile."""
    return float(np.ptp(np.percentile(stack_lags(survey, flags), [3, 97])))


def east_texas_powers(path: Path | str, velocity: str) -> list[float]:
    """The stack power in an unseen window, without and with refraction statics."""
    flags = "--bandpass 15 60 --agc 500 --window 800 1800 --score-window 1900 2800 --max-shift 16"
    powers = []
    with tempfile.TemporaryDirectory() as folder:
        for more in ("", "--refraction"):
            run_statics(path, folder, f"{flags} --velocity {velocity} {more}")
            powers.append(pd.read_csv(f"{folder}/out_power.csv")["power_after"].sum())
    return powers


def main() -> None:
    """Print the table: the mean over the seeds, and in brackets the worst."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--east-texas", type=Path, metavar="FILE")
    parser.add_argument("--picture", type=Path, metavar="FILE.png")
    arguments = parser.parse_args()
    if arguments.picture:
        survey = scenes.shots(SEEDS[0], relief=60, weathering=20, rough=True)
        figure = sw.plot.first_breaks(survey, sw.ops.refraction_statics(survey))
        save_small(figure, arguments.picture)
        return
    if arguments.east_texas:
        given = ",".join(f"{time}:{speed}" for time, speed in EAST_TEXAS_VELOCITY.items())
        for name, velocity in (("picked", "auto"), ("given", given)):
            without, with_them = east_texas_powers(arguments.east_texas, velocity)
            print(f"East Texas, {name} velocities: {with_them / without:.3f} times the power")
    warnings.simplefilter("ignore", sw.errors.StratawaveWarning)
    for name, options in scenes.SCENES.items():
        surveys = (scenes.shots(seed, **options) for seed in SEEDS)
        rows = [
            [false_relief(own, flags) for flags in ("", DATUM, "--refraction")] for own in surveys
        ]
        cells = (f"{own.mean():.1f} ({own.max():.1f}) |" for own in np.transpose(rows))
        print(f"| {name} |", *cells, flush=True)


if __name__ == "__main__":
    main()
