"""The tracker's accuracy: `python -m examples.tracking TEST_DATA`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

import stratawave as sw
from examples.tracking_scenes import KINDS, scene

Seed = tuple[int, int, float]

#: Seeds on prominent reflections, with which the tracker was developed.
_TUNED = {
    "reef": [(2047, 2900, 1416), (2047, 2905, 1086), (2047, 2835, 1566), (2047, 2925, 1262)],
    "parihaka": [(190, 151, 1023), (60, 120, 800), (180, 240, 900)],
}
#: In samples: picks differ beyond the first, and a reflection is looked for within the second.
_APART, _REACH = 3, 2


def faulted(
    seed: int, noise: float = 0.5, **sizes: int
) -> tuple[xr.Dataset, xr.DataArray, list[Seed]]:
    """A volume at S/N 2, the true time of a strong event in it, and a seed in each fault block."""
    options = {"inlines": 50, "crosslines": 60, "samples": 200, "seed": seed} | sizes
    cube = sw.synthetic.cube(noise=noise, **options).compute()
    clean = sw.synthetic.cube(noise=0, **options).amplitude[5, 5].sel(time=slice(250, 550))
    fine = clean.interp(time=np.arange(260, 540, 0.25), method="cubic").compute()
    truth = cube.true_shift + abs(fine).idxmax().item() - cube.true_shift[5, 5].item()
    corners = (truth[5, 5], truth[-5, -5])
    return cube, truth, [(int(at.inline), int(at.crossline), float(at)) for at in corners]


def on_scene(kind: str, seed: int, noises: str = "in-band") -> dict[str, float]:
    """Shares of the traces that are picked, and of picks a quarter of a period off or more."""
    made = scene(kind, seed, noises)
    result = sw.ops.track_horizon(made.data, seeds=made.seeds)
    picked, trusted = result.horizon.notnull().values, (result.trust >= 0.5).values
    wrong = abs(result.horizon.values - made.truth) > made.period / 4
    return {
        "covered": picked.mean(),
        "wrong": wrong[picked].mean(),
        "trusted": trusted.mean(),
        "wrong of trusted": wrong[trusted].sum() / max(trusted.sum(), 1),
        "wrong if flat": (abs(made.seeds[0][2] - made.truth) > made.period / 4).mean(),
    }


def false_steps(samples: np.ndarray, picks: np.ndarray) -> int:
    """Neighbouring picks, in samples, that part although each one's reflection plainly goes on."""
    offsets, lags = np.arange(-7, 8), np.arange(-_REACH, _REACH + 0.1, 0.25)[:, None]
    taper = np.sqrt(np.hanning(offsets.size + 2)[1:-1])

    def wavelets(trace: np.ndarray, times: np.ndarray) -> np.ndarray:
        values = taper * ndimage.map_coordinates(trace, [times + offsets], order=1, mode="nearest")
        return values / (np.linalg.norm(values, axis=-1, keepdims=True) + 1e-12)

    def goes_on(here: tuple, there: tuple) -> bool:
        time = picks[here]
        return (wavelets(samples[there], time + lags) @ wavelets(samples[here], time)).max() > 0.9

    pairs = [
        (tuple(at), tuple(at + step))
        for axis, step in enumerate(np.eye(2, dtype=int))
        for at in np.argwhere(abs(np.diff(picks, axis=axis)) > _APART + _REACH)
    ]
    return sum(goes_on(one, other) and goes_on(other, one) for one, other in pairs)


def on_volume(cube: xr.DataArray, seed: Seed, reseeds: int = 8) -> dict[str, float]:
    """Scores that need no true picks. Other seeds are drawn from the horizon itself."""
    interval = float(cube.time[1] - cube.time[0])
    horizon = sw.ops.track_horizon(cube, seeds=seed).horizon
    picks = horizon.to_series().dropna()
    changed = []
    for lines, time in picks.sample(min(reseeds, picks.size), random_state=0).items():
        apart = abs(sw.ops.track_horizon(cube, seeds=(*lines, time)).horizon - horizon)
        changed.append(int((apart > _APART * interval).sum()) / max(int(apart.count()), 1))
    return {
        "covered": picks.size / horizon.size,
        "false steps": false_steps(cube.values, (horizon.values - float(cube.time[0])) / interval),
        "changed": float(np.mean(changed)),
    }


def drawn_seeds(cube: xr.DataArray, count: int) -> list[Seed]:
    """Troughs and peaks in turn, each the strongest within 100 ms of a random point."""
    random, seeds = np.random.default_rng(2027), []
    for number in range(count):
        at = (random.uniform(0.15, 0.85, 3) * cube.shape).astype(int)
        time, trace = float(cube.time[at[2]]), cube[at[0], at[1]] * (-1) ** (number + 1)
        time = trace.sel(time=slice(time - 100, time + 100)).idxmax()
        seeds.append((int(trace.inline), int(trace.crossline), float(time)))
    return seeds


def main(folder: str) -> None:
    """Print the figures of docs/horizons.md."""
    line = sw.open(Path(folder) / "segy/field/penobscot_xl1155.sgy")
    published = pd.read_csv(Path(folder) / "wells/penobscot_xl1155_seabed.csv", index_col="inline")
    horizon = sw.ops.track_horizon(line, seeds=(1300, published.time[1300])).horizon.to_series()
    misses = abs(horizon[published.index] - published.time)
    print(f"Seabed: {misses.count()} of {misses.size} picked, median {misses.median():.2f} ms")

    real = {}
    for name, tuned in _TUNED.items():
        cube = sw.open(Path(folder) / f"volumes/{name}.sgy").amplitude.compute()
        for seed in (*tuned, *drawn_seeds(cube, len(tuned))):
            real["tuned" if seed in tuned else "unseen", name, str(seed)] = on_volume(cube, seed)
    print(table := pd.DataFrame(real).T.sort_index(), table.groupby(level=0).mean(), sep="\n")

    scenes = {
        (kind, noises, seed): on_scene(kind, seed, noises)
        for kind in KINDS
        for noises in ("white", "in-band")
        for seed in range(100, 110)
    }
    table = pd.DataFrame(scenes).T
    summary = table.groupby(level=0).mean(), table.agg(["mean", "min", "max"])
    print(pd.concat(summary).map("{:.2%}".format))


if __name__ == "__main__":
    main(*sys.argv[1:])
