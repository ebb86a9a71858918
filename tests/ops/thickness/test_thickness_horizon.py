"""Each trace holds its number in the time of its bed, so a mismatched pick cannot hide."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from stratawave.errors import InputError, StratawaveWarning
from stratawave.synthetic import ricker


@pytest.fixture(scope="module")
def survey():
    inline = xr.DataArray(np.arange(10, 22, 2), dims="inline")
    crossline = xr.DataArray(np.arange(40, 45), dims="crossline")
    time = xr.DataArray(np.arange(500.0, 2500.0, 2), dims="time")
    top = 600.0 + 150 * (inline - 10) + 60 * (crossline - 40)
    delay = top - time
    traces = delay.copy(data=ricker(delay, frequency=50) - ricker(delay + 12, frequency=50))
    position = 6e5 + 5e6j + (12.5 * inline + 12.5j * crossline) * np.exp(0.4j)
    return xr.Dataset(
        {"amplitude": traces, "top": top},
        coords={"inline": inline, "crossline": crossline, "time": time}
        | {"cdp_x": position.real, "cdp_y": position.imag},
    )


@pytest.fixture
def picks(survey):
    """Shuffled, and with a gap at inline 14, crossline 42."""
    table = survey.top.to_dataframe().reset_index().sample(frac=1, random_state=0)
    return table[(table.inline != 14) | (table.crossline != 42)]


def tops(data, horizon):
    options = {"method": "fit", "window": (-20, 30), "wavelet": 50}
    return sw.ops.thickness(data, horizon=horizon, **options).top.compute()


def assert_found_but_for_the_gap(data, horizon):
    expected = data.top.where((data.inline != 14) | (data.crossline != 42))
    np.testing.assert_allclose(tops(data, horizon), expected, atol=0.05)


def write(path, table, header=False):
    table.to_csv(path / "horizon.txt", sep=" ", header=header, index=False, float_format="%.1f")
    return path / "horizon.txt"


@pytest.mark.parametrize("columns", [["inline", "crossline"], ["cdp_x", "cdp_y"]])
@pytest.mark.parametrize("sign", [1, -1])
def test_bare_files_are_matched_by_line_numbers_or_position(survey, picks, tmp_path, columns, sign):
    table = picks[columns].assign(time=sign * picks.top)
    assert_found_but_for_the_gap(survey, write(tmp_path, table))


def test_null_picks_are_gaps(survey, picks, tmp_path):
    table = picks[["inline", "crossline", "top"]].reset_index(drop=True)
    table.loc[len(table)] = [14, 42, 1e30]
    assert_found_but_for_the_gap(survey, write(tmp_path, table))


def test_small_coordinates_are_not_taken_for_line_numbers(survey, picks, tmp_path):
    x, y = xr.broadcast(5.0 * survey.inline - 40, 10.0 * survey.crossline - 360)
    table = pd.DataFrame({"x": 5 * picks.inline - 40, "y": 10 * picks.crossline - 360})
    local = survey.assign_coords(cdp_x=x, cdp_y=y)
    assert_found_but_for_the_gap(local, write(tmp_path, table.assign(time=picks.top)))


def test_a_volumes_horizon_serves_a_crop_and_a_line(survey, picks, tmp_path):
    path = write(tmp_path, picks[["inline", "crossline", "top"]])
    gridded = picks.set_index(["inline", "crossline"]).top.to_xarray()
    line = survey.sel(crossline=42)
    numbered = line.assign_coords(cdp=("inline", np.arange(6))).swap_dims(inline="cdp")
    for data in (survey.isel(inline=slice(1, 4), crossline=slice(None, None, -2)), line, numbered):
        for horizon in (path, gridded, gridded.chunk(2).T):
            assert_found_but_for_the_gap(data, horizon)


def test_one_picked_line_is_not_spread_over_the_volume(survey):
    found = tops(survey, survey.top.sel(inline=12))
    assert found.count("crossline").values.tolist() == [0, 5, 0, 0, 0, 0]


def test_a_line_is_matched_by_cdp(survey):
    line = survey.isel(inline=0, drop=True).rename(crossline="cdp")
    found = tops(line, pd.DataFrame({"cdp": [43, 41], "time": [780, 660]}))
    np.testing.assert_allclose(found, [np.nan, 660, np.nan, 780, np.nan], atol=0.05)


def test_a_coarse_map_grid_gives_every_trace_its_nearest_value(survey):
    easting = survey.cdp_x.min().item() + 60 * np.arange(-1, 5)
    northing = survey.cdp_y.min().item() + 60 * np.arange(-1, 5)
    speeds = xr.DataArray(
        2000 + 10.0 * np.arange(36).reshape(6, 6), coords={"northing": northing, "easting": easting}
    )
    result = sw.ops.thickness(survey, method="fit", wavelet=50, velocity=speeds)
    nearest = speeds.sel(easting=survey.cdp_x, northing=survey.cdp_y, method="nearest")
    np.testing.assert_allclose(result.thickness_depth, nearest * 0.006, rtol=1e-3)


def test_horizons_that_miss_the_survey_are_refused(survey, picks, tmp_path):
    swapped = write(tmp_path, picks[["crossline", "inline", "top"]])
    elsewhere = pd.DataFrame({"x": picks.cdp_x + 5000, "y": picks.cdp_y, "time": picks.top})
    twice = pd.DataFrame({"inline": [10, 10], "crossline": [40, 40], "time": [600, 900]})
    for horizon, message in [
        (swapped, "first 40 to 44, second 10 to 20 against inline 10 to 20"),
        (elsewhere, "projection"),
        (twice, "several values"),
        (picks, "column named time"),
        (survey.top.assign_coords(inline=survey.inline + 1), "inline 11 to 21"),
        (survey.top.rename(inline="iline"), "Rename"),
        (survey.top + 5000, "No window lies inside"),
        (-survey.top, "sign"),
        (survey.top / 1000, "seconds"),
        (survey.top.chunk().assign_attrs(units="s"), "seconds"),
    ]:
        with pytest.raises(InputError, match=message):
            tops(survey, horizon)


def test_columns_that_fit_better_the_other_way_round_draw_a_warning(survey, tmp_path):
    overlapping = survey.assign_coords(inline=np.arange(38, 44))
    table = overlapping.top.to_dataframe().reset_index()[["crossline", "inline", "top"]]
    with pytest.warns(StratawaveWarning, match="other order"):
        tops(overlapping, write(tmp_path, table))
