import xarray as xr

import stratawave as sw


def test_a_pick_midway_between_samples_does_not_depend_on_the_crop():
    line = sw.synthetic.wedge(noise=0.2)
    whole, cropped = (
        sw.ops.thickness(data, horizon=202, wavelet=25)
        for data in (line, line.isel(time=slice(1, None)))
    )
    xr.testing.assert_equal(whole, cropped)
