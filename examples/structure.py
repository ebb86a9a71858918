"""The accuracy of dip, smoothing, coherence and curvature: `python -m examples.structure`."""

import sys
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, signal

import stratawave as sw
from examples import structure_scenes as scenes
from examples import tracking
from examples.structure_scenes import Scene

#: No constant of the methods was chosen on these.
SEEDS = range(300, 310)


def dip_error(scene: Scene, *dips: np.ndarray | float) -> float:
    """The median error in ms a trace, among the layers and away from faults."""
    errors = np.hypot(*(found - true for found, true in zip(dips, scene.dips, strict=True)))
    return float(np.median(errors[scene.layered & (scene.away > 4)]))


def gain(scene: Scene, smoothed: np.ndarray, within: float = np.inf) -> float:
    """The dB by which the error fell among the layers, within so many traces of a fault."""
    part = scene.layered & (scene.away < within)
    before, after = (
        np.mean((each - scene.clean)[part] ** 2) for each in (scene.data.values, smoothed)
    )
    return float(10 * np.log10(before / after))


def precision(scene: Scene, coherence: np.ndarray) -> float:
    """Average precision for samples within a trace of a fault. The next trace is not counted."""
    counted = scene.layered & ((scene.away <= 1) | (scene.away > 2))
    hits = (scene.away <= 1)[counted][np.argsort(coherence[counted], kind="stable")]
    return float(np.mean(np.arange(1, hits.sum() + 1) / (np.flatnonzero(hits) + 1)))


def resolution(scene: Scene, data: xr.DataArray) -> tuple[float, float]:
    """The shares of lone reflectors that the band splits, and of 13-18 ms beds that it resolves."""
    level = round(np.log2(8 / float(data.time[1])))  # The same band at any sample interval.
    band = sw.ops.thin_beds(data, level=level, attributes=["band"]).band.values[::3]
    fine = signal.resample(band, round(scenes.LENGTH * 2), axis=-1)
    lone, top, thickness = scene.lone[::3], scene.top[::3], scene.thickness[::3]
    fine *= np.sign(np.take_along_axis(fine, np.rint(2 * lone[..., None]).astype(int), -1).mean())

    def gap(trace: np.ndarray, middle: float) -> float:
        part = trace[round(2 * middle) - 48 :][:96]
        peaks, _ = signal.find_peaks(part, 0.3 * part.max(), prominence=0.1 * abs(part.max()))
        return np.ptp(sorted(peaks, key=lambda at: -part[at])[:2]) / 2 if len(peaks) else 0

    beds = (thickness >= 13) & (thickness <= 18)
    gaps = list(map(gap, fine[beds], (top + thickness / 2)[beds]))
    split = np.mean([gap(fine[at], lone[at]) > 0 for at in np.ndindex(lone.shape)])
    return float(split), float(np.mean(np.abs(gaps / thickness[beds] - 1) <= 0.5))


def scores(scene: Scene, strength: np.ndarray | float = 1.0) -> dict[str, float]:
    """Every figure for one scene, whose samples are first multiplied by `strength`."""
    data = scene.data * strength
    dips = sw.ops.dip(data).compute()
    smooth = sw.ops.smooth_along_dip(data, dip=dips).amplitude.compute()
    mean = ndimage.uniform_filter(scene.data.values, (3, 3, 1))
    split, resolved = resolution(scene, smooth / strength)
    return {
        "dip": dip_error(scene, dips.inline_dip.values, dips.crossline_dip.values),
        "dip if flat": dip_error(scene, 0, 0),
        "dB": gain(scene, smooth.values / strength),
        "dB by a mean": gain(scene, mean),
        "dB at faults": gain(scene, smooth.values / strength, 1.5),
        "dB at faults by a mean": gain(scene, mean, 1.5),
        "faults": precision(scene, sw.ops.coherence(smooth).coherence.values),
        "faults by smooth=True": precision(
            scene, sw.ops.coherence(data, smooth=True, dip=dips).coherence.values
        ),
        "faults unsteered": precision(
            scene, sw.ops.coherence(data, steered=False).coherence.values
        ),
        "split": split,
        "resolved": resolved,
    }


def tenfold(scene: Scene) -> np.ndarray:
    """A strength that rises and falls tenfold among the layers."""
    return 10 ** (0.5 * np.sin(scene.data.time.values / 70))


def channel_kept(seed: int, kind: str | None, strength: float = 1.0) -> float:
    """The share of a narrow channel's amplitude that smoothing keeps."""
    (data, body), (without, _) = (scenes.channel(seed, kind, own) for own in (strength, 0))
    left = np.subtract(
        *(sw.ops.smooth_along_dip(each).amplitude.values for each in (data, without))
    )
    return float(np.sum(left * body) / np.sum(body**2))


def curvature_errors(seed: int, bends: tuple[float, float]) -> np.ndarray:
    """The relative errors of both curvatures, away from the edge, on oblong and turned bins.

    `bends` are the surface's true curvatures in ms/m^2, along axes of yet another strike.
    """
    random, (i, j) = np.random.default_rng([4, seed]), np.indices((41, 51), float)
    place = ((i - 20) * 25j + (j - 25) * 12.5) * np.exp(1j * random.uniform(0, 6))
    own = place * np.exp(1j * random.uniform(0, 6))
    relief = (bends[0] * own.real**2 + bends[1] * own.imag**2) / 2
    values = scenes.layers(random, scenes.ricker)(np.arange(100, 600, 4.0) - relief[..., None])
    lines = ("inline", "crossline")
    data = scenes.as_cube(values).assign_coords(
        cdp_x=(lines, 5e5 + place.real), cdp_y=(lines, 6e6 + place.imag)
    )
    found = sw.ops.curvature(data).to_dataarray()[:, 8:-8, 8:-8, 10:-10].values
    return np.abs(found / np.reshape(sorted(bends)[::-1], (2, 1, 1, 1)) - 1)


def later_steps(seed: int, kind: str) -> dict[str, float]:
    """What smoothing first does for tracking and for thickness, at an S/N of 1."""
    random, found = np.random.default_rng([5, seed]), {}
    cube, truth, seeds = tracking.faulted(seed, noise=0)
    cube["amplitude"] += scenes.noise(random, kind, cube.amplitude.shape, scenes.ricker, 4.0)
    size = {"inlines": 60, "crosslines": 60, "samples": 200, "seed": seed}
    sand, white = (
        sw.synthetic.channel(signal_to_noise=ratio, **size).compute() for ratio in (np.inf, 1)
    )
    level = float((white.amplitude - sand.amplitude).std())
    sand["amplitude"] += level * scenes.noise(
        random, kind, sand.amplitude.shape, scenes.ricker, 4.0
    )
    for name, step in {"plain": lambda data: data, "smoothed": sw.ops.smooth_along_dip}.items():
        errors = abs(sw.ops.track_horizon(step(cube), seeds=seeds).horizon - truth)
        found |= {
            f"tracked, {name}": float((errors < 10).mean()),
            f"wrong, {name}": float((errors >= 10).mean()),
        }
        bed = sw.ops.thickness(step(sand), method="posterior", horizon=sand.horizon).compute()
        true = sand.true_thickness.where(sand.true_thickness > 4)
        inside = (bed.thickness_low <= true) & (true <= bed.thickness_high)
        found[f"within 20%, {name}"] = float(
            (abs(bed.thickness / true - 1) < 0.2).sum() / true.count()
        )
        found[f"cover, {name}"] = float(inside.sum() / true.count())
    return found


def table(score: Callable[[int, str], dict[str, float]], seeds: Iterable[int]) -> pd.DataFrame:
    """The mean of each figure over the seeds, for each kind of noise."""
    return pd.DataFrame(
        {kind: pd.DataFrame([score(seed, kind) for seed in seeds]).mean() for kind in scenes.NOISES}
    ).round(3)


def main(seeds: range = SEEDS) -> None:
    """Print the figures of docs/structure.md."""
    for make in (scenes.folds, scenes.dome, scenes.ricker_dome):
        print(make.__name__, table(lambda *own, make=make: scores(make(*own)), seeds), sep="\n")
        varying = table(lambda *own, make=make: scores(scene := make(*own), tenfold(scene)), seeds)
        print("with a strength that varies tenfold", varying.loc[["dB", "dB at faults"]], sep="\n")
        clean = [make(seed, None).data for seed in seeds]
        changes = [
            float((sw.ops.smooth_along_dip(own).amplitude - own).std() / own.std()) for own in clean
        ]
        print(f"Change of noise-free data: at most {max(changes):.1%}")
    for strength in (1, 0.5):
        kept = {
            kind: np.mean([channel_kept(seed, kind, strength) for seed in seeds]).round(3).item()
            for kind in (None, *scenes.NOISES)
        }
        print(f"Channel of strength {strength} kept:", kept)
    for name, bends in {"dome": (3e-4, 2e-4), "saddle": (3e-4, -2e-4)}.items():
        errors = np.stack([curvature_errors(seed, bends) for seed in seeds])
        print(
            f"Curvature of a {name}: median {np.median(errors):.1%}, "
            f"99% {np.quantile(errors, 0.99):.1%}"
        )
    print(table(later_steps, seeds[:5]))


if __name__ == "__main__":
    main(*([range(*map(int, sys.argv[1:]))] if sys.argv[1:] else []))
