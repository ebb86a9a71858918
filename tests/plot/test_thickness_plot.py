import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from stratawave.errors import InputError


@pytest.fixture
def result():
    """Confident values of 1 to 12 ms, and one wild value that nobody trusts."""
    thickness = xr.DataArray(
        np.arange(1.0, 13.0).reshape(3, 4), coords={"inline": [5, 6, 7], "crossline": [1, 2, 3, 4]}
    )
    thickness[0, :2] = [90, np.nan]
    confidence = (thickness < 50).where(thickness.notnull()) * 0.9
    return xr.Dataset({"thickness": thickness, "confidence": confidence})


def test_a_map_shows_thickness_beside_confidence(result, tmp_path):
    figure = sw.plot.thickness(result.chunk(2), path=tmp_path / "map.png")
    left, right = (axes.images[0] for axes in figure.axes[:2])
    np.testing.assert_array_equal(left.get_array().filled(np.nan), result.thickness)
    assert (left.get_clim(), right.get_clim()) == ((0, 12), (0, 1))
    assert left.get_alpha()[0, 0] < 0.2 < 0.99 < left.get_alpha()[2, 2]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_each_bed_gets_a_row(result):
    figure = sw.plot.thickness(result.expand_dims(bed=[1, 2], axis=-1))
    assert sum(len(axes.images) for axes in figure.axes) == 4
    assert figure.axes[3].get_title() == "Confidence of bed 2"


@pytest.mark.parametrize("inline", [7, [7]])
def test_a_line_shows_profiles_with_error_bars(result, inline):
    upper, _ = sw.plot.thickness(
        result.assign(standard_error=result.confidence).sel(inline=inline)
    ).axes
    points, bars = upper.collections
    assert points.get_offsets().tolist() == [[1, 9], [2, 10], [3, 11], [4, 12]]
    np.testing.assert_allclose(bars.get_segments()[0], [[1, 7.2], [1, 10.8]])


def test_empty_and_single_results_are_drawn(result, tmp_path):
    for number, odd in enumerate([result * np.nan, result.isel(inline=1, crossline=1)]):
        sw.plot.thickness(odd, path=tmp_path / f"{number}.png")
    assert len(list(tmp_path.iterdir())) == 2


def test_other_data_is_refused(result):
    with pytest.raises(InputError, match="whole result"):
        sw.plot.thickness(result.thickness)
