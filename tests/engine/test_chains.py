"""Random chains of crops, margins and operators equal the same work on arrays in memory."""

import itertools

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import stratawave as sw
from stratawave._core.engine import _dask

SIZES = {"inline": 19, "crossline": 23, "time": 40}
PLAN = ("inline", "crossline")
NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chains")
    random = np.random.default_rng(5)
    coords = {dim: np.arange(size) + 1 for dim, size in SIZES.items()}
    coords["time"] = 4.0 * np.arange(SIZES["time"])
    cube = xr.DataArray(random.standard_normal(tuple(SIZES.values()), np.float32), coords)
    live = xr.DataArray(random.random(cube.shape[:2]) > 0.1, dims=PLAN)
    cube = cube.where(live).assign_coords(trace_mask=live).rename("amplitude")
    sw.save(cube, folder / "cube.sgy")
    sw.save(
        sw.open(folder / "cube.sgy", chunks={"inline": 6, "crossline": 8}), folder / "cube.zarr"
    )
    return folder, cube.drop_vars("trace_mask")


def lopsided(reach, block):
    """Differs from its mirror image, so that a margin on the wrong side shows."""
    weights = np.random.default_rng(0).random([2 * each + 1 for each in reach] + [1])
    return ndimage.correlate(block, weights / weights.sum(), mode="nearest")


def running_sum(traces):
    return np.cumsum(traces, axis=-1)


def by_hand(function, array):
    return array.copy(data=function(array.fillna(0).values)).where(array.notnull())


def apply(step, lazy, plain):
    """One step, done by the product to `lazy` and by NumPy to `plain`."""
    kind, seed = step
    random = np.random.default_rng(seed)
    dim = str(random.choice(PLAN))
    size = plain.sizes[dim]
    if kind in ("crop", "pick", "times"):
        first = int(random.integers(size // 2 + 1))
        keys = {
            "crop": {dim: slice(first, size, int(random.choice([1, 1, 2, 3])))},
            "pick": {
                dim: random.permutation(size)[: size - first] if seed % 2 else slice(None, None, -1)
            },
            "times": {"time": slice(1, -1)},
        }[kind]
        return lazy.isel(keys), plain.isel(keys)
    if kind == "margin":
        reach = random.integers(0, 5, 2).tolist()
        kernel, margin = lambda block: lopsided(reach, block), dict(zip(PLAN, reach, strict=True))
        return sw.ops.map_windows(lazy, kernel=kernel, margin=margin), by_hand(kernel, plain)
    if kind == "traces":
        return sw.ops.map_traces(lazy, kernel=running_sum), by_hand(running_sum, plain)
    if kind == "chunk":
        return lazy.chunk({dim: int(random.integers(3, 12))}), plain
    if kind == "arithmetic":
        return lazy.assign(amplitude=abs(lazy.amplitude) * 0.5 - 1), abs(plain) * 0.5 - 1
    if kind == "mean":
        centred = lazy.amplitude - lazy.amplitude.mean(dim)
        return lazy.assign(amplitude=centred), plain - plain.mean(dim)
    if kind == "foreign":
        doubled = lazy.amplitude.data.map_blocks(np.multiply, 2)
        return lazy.assign(amplitude=lazy.amplitude.copy(data=doubled)), 2 * plain
    operator = {
        "whiten": lambda data: sw.ops.whiten(data, low=8, high=60),
        "agc": lambda data: sw.ops.agc(data, window=40),
    }[kind]
    return operator(lazy), operator(plain).amplitude.compute()


KINDS = [
    "crop",
    "margin",
] * 3 + ["pick", "times", "traces", "chunk", "arithmetic", "mean", "foreign", "whiten", "agc"]
CHAINS = st.lists(st.tuples(st.sampled_from(KINDS), st.integers(0, 999)), min_size=1, max_size=5)
CHUNKS = st.fixed_dictionaries({dim: st.integers(3, 24) for dim in PLAN})


def check(files, name, chunks, chain):
    folder, plain = files
    lazy = sw.open(folder / name, chunks=chunks)
    for step in chain:
        lazy, plain = apply(step, lazy, plain)
    sw.save(lazy, target := folder / f"{next(NUMBERS)}.zarr")
    for found in (lazy.compute(), sw.open(target).compute()):
        tolerance = 1e-4 * float(abs(plain).max().fillna(0))
        xr.testing.assert_allclose(found.amplitude.reset_coords(drop=True), plain, atol=tolerance)
        whole = sw.open(folder / name).trace_header.compute()
        xr.testing.assert_equal(found.trace_header, whole.sel({dim: plain[dim] for dim in PLAN}))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(["cube.sgy", "cube.zarr"]), CHUNKS, CHAINS)
def test_any_chain_equals_the_same_work_in_memory(files, name, chunks, chain):
    check(files, name, chunks, chain)


def test_dasks_private_names_still_do_what_we_expect():
    assert _dask.is_understood(), (
        f"Dask {dask.__version__} has changed a name that _core/engine/_dask.py uses. Results are "
        "still right, but arithmetic on huge volumes now takes the slow route. Update that module."
    )


@pytest.mark.parametrize("name", ["cube.sgy", "cube.zarr"])
def test_the_public_route_gives_the_same(files, monkeypatch, name):
    monkeypatch.setattr(_dask, "is_understood", lambda: False)
    kinds = ["arithmetic", "crop", "mean", "margin", "foreign", "whiten", "pick"]
    check(files, name, {"inline": 5, "crossline": 7}, list(zip(kinds, range(7), strict=True)))


def test_a_change_in_place_does_not_reach_earlier_results(files):
    cube = sw.open(files[0] / "cube.zarr").amplitude
    earlier = sw.ops.map_traces(cube.isel(inline=slice(2, None)), kernel=np.negative)
    cube[:] = 0
    found = earlier.amplitude.isel(crossline=slice(3, None))
    np.testing.assert_array_equal(found, -files[1][2:, 3:])


@pytest.mark.parametrize(
    "make",
    [
        lambda: sw.synthetic.cube(inlines=150, crosslines=150),
        lambda: sw.synthetic.channel(inlines=200, crosslines=200, signal_to_noise=2),
        lambda: sw.synthetic.prisms(shape=(1500, 1500), noise=0.1),
    ],
)
def test_a_generator_gives_any_window_of_itself(make):
    array = next(iter(make().data_vars.values()))
    first = array.data.chunks[0][0], array.data.chunks[1][0]
    assert array.data.npartitions > 1
    across = dict(zip(array.dims, (slice(at - 3, at + 2) for at in first), strict=False))
    by_dask = array.data[tuple(across.values())].compute()
    np.testing.assert_array_equal(array.isel(across).chunk(dict.fromkeys(across, -1)), by_dask)
