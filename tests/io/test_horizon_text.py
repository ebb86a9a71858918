import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from stratawave.io.tables import read_horizon


@pytest.fixture
def picks():
    times = [[100.5, np.nan], [102.25, 103.0]]
    east = [[500000.25, 500012.75], [500000.25, 500012.75]]
    plan = ("inline", "crossline")
    return xr.Dataset(
        {"horizon": (plan, times, {"units": "ms"}), "correlation": (plan, np.ones((2, 2)))},
        {"inline": [7, 8], "crossline": [1, 2], "cdp_y": ("inline", [6e6, 6.1e6])},
    ).assign_coords(cdp_x=(plan, east))


def test_a_horizon_is_five_columns_under_one_heading(picks, tmp_path):
    sw.save(picks.transpose(), tmp_path / "top.txt")
    assert (tmp_path / "top.txt").read_text().splitlines() == [
        "inline crossline x y time",
        "7 1 500000.25 6000000.0 100.5",
        "8 1 500000.25 6100000.0 102.25",
        "8 2 500012.75 6100000.0 103.0",
    ]
    assert read_horizon(tmp_path / "top.txt").time.tolist() == [100.5, 102.25, 103.0]


def test_one_line_of_a_volume_keeps_its_number(picks, tmp_path):
    sw.save(picks.sel(crossline=2), tmp_path / "top.txt")
    assert (tmp_path / "top.txt").read_text().splitlines()[1:] == ["8 2 500012.75 6100000.0 103.0"]


def test_traces_are_no_horizon(tmp_path):
    with pytest.raises(sw.StratawaveError, match="holds a horizon"):
        sw.save(sw.synthetic.wedge().amplitude, tmp_path / "top.txt")
