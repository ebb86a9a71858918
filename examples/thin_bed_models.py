"""The thin-bed study's two models: `python examples/thin_bed_models.py [FOLDER]`.

Prints the thinnest bed that the input and each band resolve, and draws both models.
"""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.signal import find_peaks

import stratawave as sw

MODEL_A = {"thickness": 7.5, "velocities": (900, 1100, 1300)}
WEDGE_METRES = np.arange(0, 84.01, 0.1)


def _band(model: xr.Dataset, **options: Any) -> xr.DataArray:
    return sw.ops.thin_beds(model, **options).band.compute()


def _whitened(model: xr.Dataset) -> xr.DataArray:
    return sw.ops.whiten(model, low=8, high=60).amplitude.compute()


def events(trace: xr.DataArray) -> np.ndarray:
    """Times of the peaks above 30% of the largest and with 10% prominence, strongest first."""
    top = float(trace.max())
    peaks, found = find_peaks(trace.values, height=0.3 * top, prominence=0.1 * top)
    return trace.time.values[peaks[np.argsort(-found["peak_heights"])]]


def resolution_limit(section: xr.DataArray) -> float:
    """The thickness from which on the two strongest events lie within 50% of the true spacing."""
    limit = np.nan
    for trace in section[::-1]:
        times, truth = events(trace), float(trace.true_time)
        if len(times) < 2 or abs(abs(times[0] - times[1]) - truth) > 0.5 * truth:
            break
        limit = float(trace.true_thickness)
    return limit


def resolution_limits(**wedge: Any) -> dict[str, float]:
    """The limit, in m, of model B's input and bands; `wedge` changes the model."""
    model = sw.synthetic.wedge(thickness=WEDGE_METRES, samples=256, **wedge)
    return {
        "input": resolution_limit(model.amplitude),
        "db2": resolution_limit(_band(model)),
        "db2, level 2": resolution_limit(_band(model, level=2)),
        "whitened": resolution_limit(_whitened(model)),
        "db20": resolution_limit(_band(model, wavelet="db20")),
    }


def events_of_model_a() -> dict[str, int]:
    """How many events the input and the band show."""
    model = sw.synthetic.wedge(**MODEL_A)
    return {"input": len(events(model.amplitude[0])), "db2": len(events(_band(model)[0]))}


def false_splits(noise: float, count: int = 2000) -> dict[str, float]:
    """The share of lone reflectors that show as two events, in noise of this share of the peak."""
    random = np.random.default_rng(0)
    time = 4.0 * np.arange(256)
    clean = sw.synthetic.ricker(time - random.uniform(498, 502, (count, 1)), frequency=25)
    coords = {"cdp": np.arange(count), "time": time}
    line = xr.DataArray(clean + noise * random.normal(size=clean.shape), coords, name="amplitude")
    sections = {
        "input": line,
        "db2": _band(line),
        "db2, denoised": _band(line, denoise=True),
        "whitened": _whitened(line),
    }
    return {
        name: float(
            np.mean([len(events(trace)) > 1 for trace in section.sel(time=slice(476, 524))])
        )
        for name, section in sections.items()
    }


def draw(path: Path) -> None:
    """Model A's traces; then model B's amplitude and phase, before and after."""
    figure, axes = plt.subplots(
        2, 3, figsize=(13, 7), sharey=True, width_ratios=(1, 2, 2), layout="constrained"
    )
    bed, wedge = sw.synthetic.wedge(**MODEL_A), sw.synthetic.wedge(thickness=WEDGE_METRES)
    rows = {
        "input": (bed.amplitude, wedge.amplitude, sw.ops.instantaneous(wedge).phase),
        "db2 band": (_band(bed), _band(wedge), sw.ops.thin_beds(wedge).phase),
    }
    for (left, middle, right), (name, (trace, section, phase)) in zip(
        axes, rows.items(), strict=True
    ):
        left.plot(trace[0], trace.time, "k.-")
        for time in (200, 200 + bed.true_time.item()):
            left.axhline(time, color="tab:green", linestyle="--")
        left.set(title=f"Model A, {name}", xlabel="Amplitude", ylabel="Time (ms)", ylim=(310, 160))
        limit, top = resolution_limit(section), float(section.max())
        for panel, values, style, label in (
            (middle, section, {"cmap": "RdBu_r", "vmin": -top, "vmax": top}, "Amplitude"),
            (
                right,
                phase.where(abs(section).rolling(time=5, center=True).max() > 1e-3 * top),
                {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi},
                "Phase (rad)",
            ),
        ):
            figure.colorbar(
                panel.pcolormesh(WEDGE_METRES, values.time, values.T, **style), label=label
            )
            panel.plot(
                WEDGE_METRES, 200 + np.outer(wedge.true_time, [0, 1]), "--", color="tab:green"
            )
            panel.axvline(limit, color="k")
            panel.set(title=f"Model B, {name}: resolved from {limit:.1f} m", xlabel="Thickness (m)")
    figure.savefig(path, dpi=80)


def main(folder: str = ".") -> None:
    """Print the figures and write the picture."""
    print("Events in model A:", events_of_model_a())
    print("| Thinnest bed resolved | Top on a sample | Over four positions between samples |")
    print("|---|---|---|")
    limits = [resolution_limits(top=200.0 + shift) for shift in range(4)]
    for name, limit in limits[0].items():
        spread = [each[name] for each in limits]
        print(f"| {name} | {limit:.1f} m | {min(spread):.1f} to {max(spread):.1f} m |")
    for noise in (0.05, 0.1, 0.2):
        print(f"Lone reflectors split, in noise of {noise:.0%}:", false_splits(noise))
    draw(Path(folder) / "thin-bed-models.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
