import numpy as np
import pytest
import xarray as xr

import stratawave as sw


@pytest.fixture(scope="module")
def cube():
    return sw.synthetic.channel(inlines=8, crosslines=12, samples=300, signal_to_noise=6).compute()


def test_a_section_shows_horizons_and_the_measured_top_and_base(cube, tmp_path):
    bed = sw.ops.thickness(cube, method="posterior", horizon=cube.horizon, wavelet=30).compute()
    sw.save(cube[["horizon"]], tmp_path / "sand.txt")
    horizons = [tmp_path / "sand.txt", 100]
    axes = sw.plot.section(cube, inline=104, horizon=horizons, thickness=bed).axes[0]
    line, own = cube.sel(inline=104), bed.sel(inline=104)
    np.testing.assert_allclose(axes.lines[0].get_xydata(), np.c_[line.crossline, line.horizon])
    np.testing.assert_array_equal(axes.lines[1].get_ydata(), 100)
    top, base = (points.get_offsets()[:, 1] for points in axes.collections)
    np.testing.assert_allclose([top, base], [own.top, own.top + own.thickness], rtol=1e-6)
    assert [text.get_text() for text in axes.get_legend().texts] == [
        "Top",
        "Base",
        "sand",
        "Horizon",
    ]
    assert axes.get_ylim() == (599, -1)


def test_a_horizon_is_broken_at_a_fault_and_one_elsewhere_brings_a_warning(cube):
    faulted = cube.horizon + 60 * (cube.crossline > 305)
    drawn = sw.plot.section(cube, horizon=faulted).axes[0].lines[0].get_ydata()
    assert np.flatnonzero(np.isnan(drawn)).tolist() == [6]
    with pytest.warns(sw.StratawaveWarning, match="cannot be drawn on this section"):
        sw.plot.section(cube, inline=104, horizon=cube.horizon.sel(inline=[100]))


def test_a_steep_flank_is_not_broken(cube):
    steep = (cube.horizon * 0 + 100 + 9 * (cube.crossline - 300)).rename("horizon")
    assert np.isfinite(sw.plot.section(cube, horizon=steep).axes[0].lines[0].get_ydata()).all()


def test_a_horizons_map_has_contours_that_stop_at_a_step_and_colours_to_its_crest():
    cube = sw.synthetic.cube(inlines=30, crosslines=40, samples=200)
    top = 400 + 0.5 * cube.inline + 0 * cube.crossline + 60 * (cube.crossline > 20)
    top[3, 3] = 380
    result = sw.ops.finish_horizon(cube, horizon=top, fill=False)
    figure = sw.plot.horizon(result, seismic=cube)
    (axes,) = (own for own in figure.axes if own.get_label() == "horizon")
    assert axes.images[0].get_clim() == (380, 475)
    crosslines = np.concatenate([path.vertices[:, 0] for path in axes.collections[0].get_paths()])
    assert crosslines.min() < 10 < 30 < crosslines.max()
    assert not ((crosslines > 20) & (crosslines < 21)).any()


def test_the_synthetic_is_posted_on_the_wells_own_line():
    model = sw.synthetic.well()
    cube = model.amplitude.expand_dims(inline=[1, 2, 3, 4], crossline=np.arange(50, 90))
    tie = sw.ops.tie_well(cube, well=model, time_depth={1000: 900}, at=(1, 60))
    figure = sw.plot.section(cube, tie=tie)
    across, time = figure.axes[0].lines[0].get_data()
    assert figure.get_suptitle() == "Inline 1"
    np.testing.assert_array_equal(time, tie.time)
    np.testing.assert_allclose(across - 60, tie.synthetic / abs(tie.synthetic).max(), atol=1e-6)
    with pytest.warns(sw.StratawaveWarning, match="does not lie on this section"):
        sw.plot.section(cube, tie=tie, inline=3)
    assert "is tied: correlation" in sw.plot.tie(tie).get_suptitle()


def test_a_map_fades_by_absolute_confidence():
    ones = xr.DataArray(np.ones((3, 4)), {"inline": [1, 2, 3], "crossline": [1, 2, 3, 4]})
    figure = sw.plot.thickness(xr.Dataset({"thickness": 10 * ones, "confidence": 0.02 * ones}))
    assert figure.axes[0].images[0].get_alpha().max() < 0.15


def test_a_line_shows_the_section_the_seed_and_the_interval(cube):
    line = cube[["amplitude"]].sel(inline=104)
    tracked = sw.ops.track_horizon(
        line, seeds=(306, float(cube.horizon.sel(inline=104, crossline=306)))
    )
    bed = sw.ops.thickness(line, method="posterior", horizon=tracked, wavelet=30).compute()
    section, profile, _ = sw.plot.thickness(bed, seismic=line, horizon=tracked).axes
    assert section.lines[1].get_xydata().tolist() == [
        [306, pytest.approx(tracked.horizon.sel(crossline=306))]
    ]
    band = profile.collections[1].get_datalim(profile.transData)
    assert band.intervaly == pytest.approx(
        [bed.thickness_low.min().item(), bed.thickness_high.max().item()]
    )


def test_a_table_of_thickness_is_refused_with_the_remedy():
    cube = sw.synthetic.cube(inlines=3, crosslines=4, samples=50)
    with pytest.raises(sw.StratawaveError, match=r"as \.nc"):
        sw.plot.section(cube, thickness="bed.csv")
