"""How well both residual statics methods recover known shifts, and what they do for field data.

Run `python examples/statics.py`. `--east-texas FILE` adds Mousa and Al-Shuhail's land line, and
`--picture FILE.png` draws a generated line before and after.
"""

import argparse
import math
from typing import Literal

import numpy as np
import xarray as xr

import stratawave as sw

METHODS: tuple[Literal["surface-consistent", "tqwt"], ...] = ("surface-consistent", "tqwt")
SURVEYS = {"2-D line": {}, "3-D survey": {"stations": 32, "lines": 4, "channels": 24}}
#: Stacking velocities of the East Texas line, as ms: ft/s.
EAST_TEXAS_VELOCITY = {
    300: 5400,
    700: 6300,
    900: 7000,
    1350: 7900,
    1730: 8300,
    2080: 9000,
    2400: 9700,
    2850: 12000,
}


def rms(values: xr.DataArray | np.ndarray) -> float:
    """Root mean square of the values that are not blank."""
    return math.sqrt(np.nanmean(np.asarray(values) ** 2))


def tqwt_errors(gathers: xr.Dataset, cutoff: float | None = None) -> dict[str, float]:
    """RMS errors in ms, with nothing removed: of all traces, of the worse end, and between Qs."""
    low, high = (
        sw.ops.residual_statics(gathers["amplitude"], q=q, redundancy=redundancy, cutoff=cutoff)[
            "static"
        ].values
        for q, redundancy in ((3, 2), (20, 20))
    )
    error = low - gathers["true_static"].values
    ends = max(rms(error[:, :5]), rms(error[:, -5:]))
    return {"all": rms(error), "ends": ends, "q": rms(low - high)}


def observable_error(survey: xr.Dataset, result: xr.Dataset, end: str = "") -> float:
    """RMS error in ms of the statics, or of one end's terms, less a constant and a linear trend."""
    name, place = (f"{end}_static", end) if end else ("static", "cdp")
    live = survey["trace_mask"].values
    error = (result[name].values - survey[f"true_{name}"].values)[live]
    plane = np.stack([np.ones(error.size), *(survey[f"{place}_{x}"].values[live] for x in "xy")], 1)
    return rms(error - plane @ np.linalg.lstsq(plane, error)[0])


def power_gain(before: xr.Dataset, after: xr.Dataset, window: tuple[float, float]) -> float:
    """How many times the stack power, the energy of the summed traces, rose within `window`."""
    old, new = (
        float((data["amplitude"].sel(time=slice(*window)).sum("trace") ** 2).sum())
        for data in (before, after)
    )
    return new / old


def east_texas_gains(path: str) -> dict[str, float]:
    """Each method's gain in a window that it has not seen."""
    gathers = (
        sw.open(path, gather="cdp")
        .pipe(sw.ops.bandpass, low=15, high=60)
        .pipe(sw.ops.agc, window=500)
        .pipe(sw.ops.nmo, velocity=EAST_TEXAS_VELOCITY)
        .compute()
    )
    return {
        method: power_gain(
            gathers,
            sw.ops.residual_statics(gathers, method=method, window=(800, 1800), max_shift=16),
            (1900, 2800),
        )
        for method in METHODS
    }


def print_gathers() -> None:
    """The study's model, with moveout added."""
    print("| Ricker | S/N | Cut-off | All traces | Worse end | Between Qs |\n" + "|---" * 6 + "|")
    cases = [(frequency, ratio, 100) for frequency in (10, 30) for ratio in (math.inf, 9, 3)]
    for frequency, ratio, cutoff in [*cases, (30, 3, 50), (30, 3, 25)]:
        gathers = sw.synthetic.gathers(50, frequency=frequency, signal_to_noise=ratio)
        errors = (f"{ms:.2f} |" for ms in tqwt_errors(gathers, cutoff).values())
        print(f"| {frequency} Hz | {ratio} | {cutoff} |", *errors)


def print_surveys() -> None:
    """Both methods where the statics are surface-consistent: the mean and worst of five seeds."""
    print("\n| Survey | Source terms | Receiver terms | Their sum | TQWT |\n|---|---|---|---|---|")
    for name, layout in SURVEYS.items():
        rows = []
        for seed in range(5):
            survey = sw.synthetic.land_survey(**layout, signal_to_noise=3, seed=seed).compute()
            surface, tqwt = (
                sw.ops.residual_statics(survey["amplitude"], method=method).compute()
                for method in METHODS
            )
            errors = [observable_error(survey, surface, end) for end in ("source", "receiver", "")]
            rows.append([*errors, observable_error(survey, tqwt)])
        print(f"| {name} |", *(f"{ms.mean():.2f} ({ms.max():.2f}) |" for ms in np.transpose(rows)))


def main() -> None:
    """Print the tables of docs/statics.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--east-texas", metavar="FILE")
    parser.add_argument("--picture", metavar="FILE.png")
    arguments = parser.parse_args()
    print_gathers()
    print_surveys()
    if arguments.east_texas:
        print("\n| Method | Stack power |\n|---|---|")
        for method, gain in east_texas_gains(arguments.east_texas).items():
            print(f"| {method} | {gain:.2f} times |")
    if arguments.picture:
        line = sw.synthetic.land_survey(channels=96, samples=200, max_static=10, signal_to_noise=4)
        corrected = sw.ops.residual_statics(line, method="surface-consistent", max_shift=24)
        sw.plot.statics(line, corrected, path=arguments.picture)


if __name__ == "__main__":
    main()
