"""Dips and their kin for any numbering, bins, outline, domain and chunks."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from examples import structure_scenes as scenes
from stratawave.errors import InputError, ParameterError, StratawaveWarning
from stratawave.ops._structure import _dip

LINES = ("inline", "crossline")
OPERATORS = [sw.ops.dip, sw.ops.smooth_along_dip, sw.ops.coherence, sw.ops.curvature]
EVERYTHING = ["amplitude", "coherence", "inline_dip", "dip", "azimuth", "curvature"]
every_operator = pytest.mark.parametrize("operator", OPERATORS)


def plane(per_inline=1.5, per_crossline=-2.5, shape=(20, 24), turn=0.0):
    """Plane layers on bins of 25 by 12.5 m. Unturned, inlines count north and crosslines east."""
    i, j = np.indices(shape)
    time = np.arange(0, 480, 4.0) - (per_inline * i + per_crossline * j)[..., None]
    cube = scenes.as_cube(scenes.layers(np.random.default_rng(3), scenes.ricker, -400)(time + 100))
    place = (25j * i + 12.5 * j) * np.exp(-1j * np.radians(turn))
    x, y = (LINES, (5e5 + place.real).round(), {"units": "m"}), (LINES, (6e6 + place.imag).round())
    return cube.assign_coords(cdp_x=x, cdp_y=y)


def assert_near(array, value, tolerance):
    assert float(abs(array - value).quantile(0.98)) < tolerance


@pytest.mark.parametrize("turn", [0, 35, 200])
def test_the_dip_and_azimuth_of_a_plane_on_oblong_turned_bins(turn):
    dips = sw.ops.dip(plane(turn=turn)).compute()
    assert_near(dips.inline_dip, 1.5, 0.05)
    assert_near(dips.crossline_dip, -2.5, 0.05)
    north, east = 1.5 / 25, -2.5 / 12.5
    assert_near(dips.dip, np.hypot(north, east), 0.005)
    assert_near(dips.azimuth, (np.degrees(np.arctan2(east, north)) + turn) % 360, 1)
    assert (dips.inline_dip.units, dips.dip.units) == ("ms/trace", "ms/m")


@pytest.mark.parametrize("dip", [6, 9, 13])
def test_steep_layers(dip):
    assert_near(
        sw.ops.dip(plane(dip, 0, (16, 10))).inline_dip[..., 8:-8].compute(), dip, 0.05 * dip
    )


def test_aliased_layers_bring_a_warning():
    with pytest.warns(StratawaveWarning, match="one inline to the next.*aliased"):
        sw.ops.dip(plane(22, 0, (12, 10))).compute()


@every_operator
def test_reversed_stepped_and_transposed_lines_change_nothing(operator):
    cube = (
        scenes.folds(7, "white")
        .data[:20, :22, 90:]
        .assign_coords(plane(shape=(20, 22))[..., 0].drop_vars("time").coords)
    )
    expected = operator(cube, period=40).compute()
    other = cube.assign_coords(inline=4 * cube.inline)[::-1].transpose(
        "time", "crossline", "inline"
    )
    found = operator(other, period=40).compute()
    found = found.transpose(*cube.dims).isel(inline=slice(None, None, -1))
    for name in set(expected) - {"azimuth"}:
        assert abs(found[name].values - expected[name].values).mean() < 0.03 * expected[name].std()


def test_lines_numbered_against_the_ground_turn_only_the_dip_per_line():
    cube = plane()
    dips = sw.ops.dip(cube.assign_coords(inline=cube.inline.values[::-1])).compute()
    assert_near(dips.inline_dip, -1.5, 0.05)
    assert_near(dips.azimuth, sw.ops.dip(cube).azimuth.values, 0.1)


def test_positions_in_degrees():
    cube = plane()
    longitude = (cube.cdp_x - 5e5) / (111_320 * np.cos(np.radians(60))) + 10
    latitude = (cube.cdp_y - 6e6) / 111_412 + 60
    cube = cube.assign_coords(cdp_x=longitude.assign_attrs(units="degree"), cdp_y=latitude)
    assert_near(sw.ops.dip(cube).dip.compute(), np.hypot(1.5 / 25, 2.5 / 12.5), 0.005)


def test_positions_that_are_unset_bring_a_warning_and_no_number():
    cube = plane()
    with pytest.warns(StratawaveWarning, match="do not form bins"):
        dips = sw.ops.dip(cube.assign_coords(cdp_x=0 * cube.cdp_x, cdp_y=0 * cube.cdp_y)).compute()
    assert dips.azimuth.isnull().all()
    assert_near(dips.inline_dip, 1.5, 0.05)


def test_a_line_in_depth():
    place = 12.5 * np.arange(60) * np.exp(0.7j)
    relief = 2e-4 * (12.5 * (np.arange(60) - 30)) ** 2 / 2
    values = scenes.layers(np.random.default_rng(1), scenes.ricker)(
        np.arange(0, 500, 2.0) - relief[:, None]
    )
    line = xr.DataArray(values, {"cdp": np.arange(60), "depth": np.arange(0, 500, 2.0)})
    line = line.assign_coords(cdp_x=("cdp", place.real + 9), cdp_y=("cdp", place.imag + 9))
    result = sw.ops.structure(line, attributes=["cdp_dip", "dip", "curvature", "coherence"])
    inner = result.isel(cdp=slice(8, -8)).compute()
    assert_near(inner.cdp_dip, np.gradient(relief)[8:-8, None], 0.03)
    assert_near(inner.dip, abs(np.gradient(relief, 12.5))[8:-8, None], 0.003)
    assert_near(inner.most_positive_curvature, 2e-4, 2e-5)
    assert_near(inner.most_negative_curvature, 0, 1e-9)
    assert (inner.dip.units, inner.most_positive_curvature.units) == ("m/m", "1/m")
    assert result.coherence.min() > 0.99


def test_dead_traces_mutes_missing_lines_and_the_edge_make_no_faults():
    cube = plane(shape=(30, 32))
    random, (i, j) = np.random.default_rng(0), np.indices((30, 32))
    live = xr.DataArray(
        (random.random((30, 32)) > 0.1) & (np.hypot(i - 15, j - 16) < 17), dims=LINES
    )
    muted = cube.time.values < 40 + 4 * random.integers(0, 20, (30, 32, 1))
    cube = (
        cube.where(~muted, 0)
        .where(live, 1e6)
        .assign_coords(trace_mask=live)
        .drop_isel(inline=[9, 20, 21])
    )
    cube[5, 12, 60:75] = np.nan
    result = sw.ops.structure(cube, attributes=EVERYTHING).compute()
    known = cube.where(cube.trace_mask)
    assert all((each.isnull() == known.isnull()).all() for each in result.values())
    assert result.coherence.min() > 0.9
    assert sw.ops.coherence(cube).coherence.min() > 0.9
    assert_near(result.inline_dip.where(known != 0), 1.5, 0.15)
    assert abs(result.most_positive_curvature.where(known != 0)).quantile(0.98) < 1e-4
    assert (result.amplitude.where(known == 0).fillna(0) == 0).all()
    assert (result.amplitude - known).std() < 0.02 * known.std()


def test_chunks_crops_and_saving_make_no_difference(tmp_path, no_compute):
    cube = (
        scenes.folds(7, "white")
        .data[:, :, 120:]
        .assign_coords(plane(shape=(48, 64))[..., 0].drop_vars("time").coords)
    )
    cube[20:23, 30] = np.nan
    whole = sw.ops.structure(cube, attributes=EVERYTHING).compute()
    with no_compute():
        split = sw.ops.structure(cube.chunk(inline=17, crossline=21), attributes=EVERYTHING)
    sw.save(split, tmp_path / "out.zarr")
    for found in (split.compute(), sw.open(tmp_path / "out.zarr").compute()):
        xr.testing.assert_equal(found, whole)
    for part in ({"inline": 24}, {"crossline": [1, 40], "time": 30}):
        xr.testing.assert_equal(split.isel(part).compute(), whole.isel(part))


def test_a_dip_is_computed_once_for_all_that_use_it(tmp_path, monkeypatch):
    calls, step = [], _dip._low_pass
    monkeypatch.setattr(_dip, "_low_pass", lambda *given: calls.append(1) or step(*given))
    cube = plane(shape=(40, 40)).chunk(inline=20, crossline=20)
    dips = sw.ops.dip(cube)
    others = [operator(cube, dip=dips) for operator in OPERATORS[1:]]
    sw.save(xr.merge([dips, *others], compat="override"), tmp_path / "all.zarr")
    assert len(calls) == 4


@pytest.mark.parametrize("operator", OPERATORS[1:])
def test_a_stored_dip_serves_any_part_of_its_survey(tmp_path, operator):
    cube = plane()
    sw.save(sw.ops.dip(cube), tmp_path / "dip.zarr")
    xr.testing.assert_equal(operator(cube, dip=tmp_path / "dip.zarr"), operator(cube))
    for part in (cube[3:15, ::-1, 10:], cube[4], cube[::2]):
        given, own = (operator(part, dip=dip) for dip in (tmp_path / "dip.zarr", None))
        for name in own:
            scale = 1e-4 if "curvature" in name else 1
            assert_near(given[name].compute(), own[name].values, 0.3 * scale if scale < 1 else 0.02)


@pytest.mark.parametrize("gain", [2.0**-80, 2.0**90])
def test_the_size_of_the_amplitudes_does_not_matter(gain):
    cube = plane()
    assert_array_equal(sw.ops.coherence(cube * gain).coherence, sw.ops.coherence(cube).coherence)


@pytest.mark.parametrize("shape", [(2, 2), (2, 9), (3, 3)])
def test_the_smallest_volumes_and_silent_ones(shape):
    cube = plane(shape=shape)
    assert_near(sw.ops.dip(cube).inline_dip.compute(), 1.5, 0.4)
    silent = sw.ops.structure(0 * cube, attributes=["amplitude", "coherence", "inline_dip"])
    assert_allclose(silent.to_dataarray().mean([*LINES, "time"], skipna=False), [0, 1, 0])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: sw.ops.dip(c[:1]), InputError, r"only one inline.*isel\(inline=0\)"),
        (lambda c: sw.ops.coherence(c[0, 0]), InputError, "only one"),
        (lambda c: sw.ops.dip(c[..., :3]), InputError, "at least 8 samples"),
        (lambda c: sw.ops.dip(c[[0, 2, 1]]), InputError, "sortby"),
        (lambda c: sw.ops.dip(sw.synthetic.gathers(3)), InputError, "Stack the gathers"),
        (lambda c: sw.ops.dip(c, period=0.04), ParameterError, r"period \(ms\)"),
        (lambda c: sw.ops.smooth_along_dip(c, radius=0), ParameterError, "radius"),
        (lambda c: sw.ops.coherence(c, window=1), ParameterError, r"window \(ms\)"),
        (lambda c: sw.ops.coherence(c, dip=c), ParameterError, "result of ops.dip"),
        (lambda c: sw.ops.curvature(c, dip=sw.ops.dip(c[:9])), InputError, "has no inline 10"),
        (lambda c: sw.ops.structure(c, attributes=["coherance"]), ParameterError, "coherence"),
        (lambda c: sw.ops.structure(c[0], attributes=["azimuth"]), InputError, "needs a volume"),
    ],
)
def test_mistakes_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call(plane())
