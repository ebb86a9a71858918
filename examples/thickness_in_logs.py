"""Every thickness method in real geology: `python -m examples.thickness_in_logs TEST_DATA`.

Prints the accuracy tables of docs/thickness.md. Unless a row says so, no method gets the wavelet.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import stratawave as sw
from examples import log_scenes
from examples.log_scenes import HELD_OUT, TUNED, Scene

METHODS = ("posterior", "fit", "cepstral", "spectral-peak", "time-difference")
#: The 90th percentile of a normal distribution.
_NORMAL_90 = 1.2816


def measure(scenes: Sequence[Scene], method: str = "posterior", **options: Any) -> pd.DataFrame:
    """Each trace's result and truth, and whether the answer and its interval are right."""
    tables = []
    for scene in scenes:
        result = sw.ops.thickness(scene.line, method=method, horizon=scene.horizon, **options)
        tables.append(result.to_dataframe().assign(truth=scene.thickness))
    table = pd.concat(tables, ignore_index=True)
    table["right"] = abs(table.thickness - table.truth) <= 0.2 * table.truth
    if "thickness_low" in table:
        table["held"] = table.truth.between(table.thickness_low, table.thickness_high)
    elif "standard_error" in table:
        table["held"] = abs(table.thickness - table.truth) <= _NORMAL_90 * table.standard_error
    return table


def constant_answer(scenes: Sequence[Scene]) -> float:
    """The share of beds for which always answering 14 ms is within 20%."""
    truth = np.concatenate([scene.thickness for scene in scenes])
    return float(np.mean(abs(14 - truth) <= 0.2 * truth))


def _cell(table: pd.DataFrame) -> str:
    return f"{table.right.mean():.0%}" + (f" ({table.held.mean():.0%})" if "held" in table else "")


def _print(header: Sequence[str], rows: dict[str, Sequence[str]]) -> None:
    print("", f"| {' | '.join(header)} |", "|---" * len(header) + "|", sep="\n")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main(folder: str) -> None:
    """Print the tables."""
    logs = {name: log_scenes.log_impedance(Path(folder), name) for name in (*TUNED, *HELD_OUT)}
    wells, held_out = list(logs.values()), [logs[name] for name in HELD_OUT]

    def beds(strength: float, among: list = wells, **options: Any) -> list[Scene]:
        return [
            log_scenes.inserted_beds(among, strength, count=750, seed=seed, **options)
            for seed in range(100, 108)
        ]

    columns = [*(beds(strength) for strength in (1, 2, 4)), [log_scenes.own_beds(wells)]]
    tables = {method: [measure(scenes, method) for scenes in columns] for method in METHODS}
    rows = {f"`{method}`": list(map(_cell, own)) for method, own in tables.items()}
    rows["Always answering 14 ms"] = [f"{constant_answer(scenes):.0%}" for scenes in columns]
    own = f"The logs' own {columns[-1][0].thickness.size} beds"
    _print(["Method", "k = 1", "k = 2", "k = 4", own], rows)

    wedges = [log_scenes.penobscot_wedges(Path(folder), strength) for strength in (1, 2, 4)]
    lone = [measure(beds(strength, base=0)) for strength in (1, 2, 4)]
    others = {
        "The two wells that were not used to fit constants": [
            measure(beds(k, held_out)) for k in (1, 2, 4)
        ],
        "The same, given the wavelet": [measure(beds(k, held_out), wavelet=30) for k in (1, 2, 4)],
        "Sampled at 2 ms": [measure(beds(k, interval=2)) for k in (1, 2, 4)],
        "A strength that varies by 30% from trace to trace": [
            measure(beds(k, uneven=0.3)) for k in (1, 2, 4)
        ],
        "A strength that halves as the bed thins": [
            measure(beds(k, thinnest=0.5)) for k in (1, 2, 4)
        ],
        "Top and base of the same sign": [measure(beds(k, base=1)) for k in (1, 2, 4)],
        "A bed that is 7 ms thick everywhere": [
            measure(beds(k, between=(7, 7))) for k in (1, 2, 4)
        ],
        "Wedges on the Penobscot line": list(map(measure, wedges)),
        "The same, `smoothing=15`": [measure(scenes, smoothing=15) for scenes in wedges],
    }
    rows = {name: list(map(_cell, own)) for name, own in others.items()}
    rows["Lone reflectors with a confidence above 0.8"] = [
        f"{(table.confidence > 0.8).mean():.1%}" for table in lone
    ]
    _print(["`posterior`", "k = 1", "k = 2", "k = 4"], rows)

    pooled = pd.concat(tables["posterior"][:3])
    grouped = pooled.groupby(pd.cut(pooled.confidence, np.linspace(0, 1, 6))).right.mean()
    _print(
        ["Confidence", *(f"{span.left:g} to {span.right:g}" for span in grouped.index)],
        {"Within 20%": [f"{share:.0%}" for share in grouped]},
    )
    grouped = pooled.groupby(pd.cut(pooled.truth, [3, 5, 8, 12, 18, 25]))[["right", "held"]]
    _print(
        ["True thickness, ms", *(f"{span.left:g} to {span.right:g}" for span, _ in grouped)],
        {"Within 20% (inside the interval)": [_cell(table) for _, table in grouped]},
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
