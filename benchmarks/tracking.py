"""Tracking a stored volume: its growth with area, its speed on workers, and the caller's share."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import dask

import stratawave as sw
from benchmarks import _scratch
from benchmarks._timing import best_times

_SIDES, _SAMPLES = (400, 1265), 250


def track(store: Path) -> int:
    """The number of picks from a seed on a strong event in each fault block."""
    cube = sw.open(store)
    side, shift = cube.sizes["inline"], cube["true_shift"]
    strongest = abs(cube["amplitude"][9, 9].sel(time=slice(300, 700))).idxmax() - shift[9, 9]
    seeds = [(at + 1, at + 1, float(strongest + shift[at, at])) for at in (9, side - 9)]
    return int(sw.ops.track_horizon(cube, seeds=seeds, variable="amplitude").horizon.count())


def _track_on(client: Any, store: Path) -> None:
    with sw.connect(client):
        track(store)


def _sent(dask_worker: Any) -> int:
    return dask_worker.transfer_outgoing_bytes_total


def main() -> None:
    """Print the rows."""
    with _scratch.folder(3) as folder:
        stores = [folder / f"{side}.zarr" for side in _SIDES]
        for side, store in zip(_SIDES, stores, strict=True):
            cube = sw.synthetic.cube(inlines=side, crosslines=side, samples=_SAMPLES, noise=0.2)
            sw.save(cube, store)
        with dask.config.set(num_workers=1):
            track(stores[0])
            for side, store in zip(_SIDES, stores, strict=True):
                start, picks = time.process_time(), track(store)
                print(
                    f"| `track_horizon`, {side} x {side} traces | {picks / side**2:.0%} picked, at "
                    f"{1e6 * (time.process_time() - start) / picks:.1f} microseconds each |",
                    flush=True,
                )
        local = partial(sw.connect, "local", threads=1)
        with local(workers=1) as one, local(workers=2) as two:
            picks = track(stores[1])
            sent = sum(two.client.run(_sent).values())
            jobs = (partial(_track_on, each.client, stores[1]) for each in (one, two))
            seconds = best_times(*jobs, repeats=4)
        print(
            f"| The larger on two workers | {seconds[0] / seconds[1]:.2f} x as fast as on one. "
            f"They send {sent / picks:.0f} bytes for a trace of {4 * _SAMPLES} |"
        )


if __name__ == "__main__":
    main()
