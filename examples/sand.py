"""From a seed to a volume, with default options: `python -m examples.sand [FIRST_SEED [COUNT]]`.

Prints the tables on volumes in docs/thickness.md, from `COUNT` scenes of each kind.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr

import stratawave as sw
from examples import sand_scenes
from examples.sand_scenes import BIN, KINDS, Scene

#: Shares within 20% are of the sand that is thicker than this, in ms; wells are drilled in thicker.
_THINNEST, _DRILLED = 3, 8


def measure(scene: Scene) -> tuple[xr.Dataset, list[str]]:
    """The maps of the bed, and the warnings that came with them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sw.StratawaveWarning)
        top = sw.ops.track_horizon(scene.cube, seeds=[scene.seed])
        result = sw.ops.thickness(scene.cube, method="posterior", horizon=top).compute()
    return result, [str(each.message) for each in caught]


def within(result: xr.Dataset, truth: np.ndarray) -> np.ndarray:
    """Whether each thickness is within 20%."""
    return np.abs(result["thickness"].values - truth) <= 0.2 * truth


def with_wells(result: xr.Dataset, scene: Scene, seed: int) -> float:
    """The share within 20% of the gross, after three wells placed at random in the sand."""
    random, shares = np.random.default_rng(seed), []
    places = np.argwhere((scene.gross > _DRILLED) & result["thickness"].notnull().values)
    for _ in range(10):
        rows, columns = random.choice(places, 3, replace=False).T
        wells = {"inline": result["inline"][rows], "crossline": result["crossline"][columns]}
        wells = pd.DataFrame(wells | {"thickness (ms)": scene.gross[rows, columns]})
        tied = sw.ops.calibrate_thickness(result, wells=wells)
        shares.append(within(tied, scene.gross)[scene.gross > _THINNEST].mean())
    return float(np.mean(shares))


def score(scene: Scene, seed: int) -> dict[str, float]:
    """One scene's errors. The volume is of net sand."""
    result, warned = measure(scene)
    found, truth = sw.ops.bed_volume(result).iloc[0], scene.net.sum() * BIN**2
    sure = (result["confidence"] > 0.8).values
    row = {
        "held": found.volume_low <= truth <= found.volume_high,
        "warned": any("max_thickness" in each or "gradational" in each for each in warned),
        "unpicked": float(result["thickness"].isnull().mean()),
        "sure": sure.sum(),
        "right": within(result, scene.net)[sure].sum(),
    }
    if not truth:
        return row
    masked = result["thickness"].where(result["confidence"] > 0.5)
    sums = {"all": result["thickness"].sum() * BIN**2, "masked": masked.sum() * BIN**2}
    return row | {
        **{name: abs(float(own) / truth - 1) for name, own in sums.items()},
        "error": abs(found.volume / truth - 1),
        "width": (found.volume_high - found.volume_low) / truth,
        "area": abs(found.area / BIN**2 / np.count_nonzero(scene.net) - 1),
        "area_held": found.area_low <= np.count_nonzero(scene.net) * BIN**2 <= found.area_high,
        "gross": within(result, scene.gross)[scene.gross > _THINNEST].mean(),
        "wells": with_wells(result, scene, seed),
    }


def main(first: int = 500, count: int = 16) -> None:
    """Print one row for each kind, and then the totals."""
    rows = []
    for number, kind in enumerate([*KINDS, "generated"]):
        # Weak beds scatter most, so they get more scenes.
        for seed in 1000 * number + first + np.arange(count * (1 + (kind == "weak"))):
            if kind in KINDS:
                scene = sand_scenes.sand(int(seed), **KINDS[kind])
            else:
                scene = sand_scenes.generated_channel(int(seed))
            rows.append({"kind": kind, **score(scene, seed)})
    table = pd.DataFrame(rows).set_index("kind").astype(float)
    table[["unwarned", "unwarned_right"]] = table[["sure", "right"]].mul(
        1 - table["warned"], axis=0
    )
    bright = table.drop(["weak", "none", "generated"]).rename(lambda _: "all at k = 2")
    groups = pd.concat([table, bright, table.drop("none").rename(lambda _: "all with sand")])
    groups = groups.groupby("kind", sort=False)
    shares = {
        "Error of all rows": groups["all"].median(),
        "Masked": groups["masked"].median(),
        "bed_volume": groups["error"].median(),
        "Interval holds": groups["held"].mean(),
        "Its width": groups["width"].median(),
        "Area's error": groups["area"].median(),
        "Holds": groups["area_held"].mean(),
        "Unpicked": groups["unpicked"].mean(),
        "Warned": groups["warned"].mean(),
        "Sure and right": groups["right"].sum() / groups["sure"].sum(),
        "If not warned": groups["unwarned_right"].sum() / groups["unwarned"].sum(),
        "Gross within 20%": groups["gross"].mean(),
        "With 3 wells": groups["wells"].mean(),
    }
    summary = pd.DataFrame(shares).map(lambda share: "" if np.isnan(share) else f"{share:.1%}")
    print(summary.assign(Scenes=groups.size()).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
