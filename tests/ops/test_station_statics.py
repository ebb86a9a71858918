"""Statics on noisy data, and as tables of stations."""

import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from examples import land
from examples.land_scenes import scene
from stratawave.errors import InputError, ParameterError, StratawaveWarning


@pytest.fixture(scope="module")
def line():
    return sw.synthetic.land_survey(40, samples=150, moveout=10, signal_to_noise=3).compute()


@pytest.fixture(scope="module")
def solved(line):
    return sw.ops.residual_statics(line.amplitude, method="surface-consistent").compute()


@pytest.mark.parametrize("layout", [{}, land.VOLUME], ids=["2-D", "3-D"])
def test_large_statics_on_ringing_noisy_data_skip_no_cycles(layout):
    survey = scene(31, largest=40, signal_to_noise=0.5, **layout)
    within, overall = land.surface_errors(survey, 40)
    assert within <= 1.8 < 12 < land.static_errors(survey, 0)[0]
    assert overall <= 2.5


def test_tqwt_does_no_harm_where_there_are_no_statics():
    survey = scene(31, largest=0, signal_to_noise=0.5)
    result = sw.ops.residual_statics(survey.amplitude, window=land.WINDOW).compute()
    assert land.likeness(survey, result) >= land.likeness(survey, survey) - 0.02


def test_tqwt_moves_almost_nothing_in_noise_and_no_noisy_trace_among_good_ones():
    noise = sw.synthetic.gathers(40, fold=12, samples=200, signal_to_noise=1e-3)
    assert (sw.ops.residual_statics(noise).static != 0).mean() < 0.05
    data = sw.synthetic.gathers(4, fold=24, samples=200, signal_to_noise=5).compute()
    data.amplitude.values[:, 7] = noise.amplitude.values[:4, 0]
    moved = sw.ops.residual_statics(data).static.values != 0
    assert (moved == (np.arange(24) != 7)).all()


def test_the_moveout_term_is_reported(line, solved):
    assert abs(solved.residual_moveout - line.true_moveout).max() < 1
    assert solved.residual_moveout.range_at_far_offset == pytest.approx([10, 10], abs=1)


def test_positions_in_degrees_give_the_same_statics(line, solved):
    angles = {
        f"{end}_{axis}": (
            line.offset.dims,
            line[f"{end}_{axis}"].values / length + 60,
            {"units": "degree"},
        )
        for end in ("source", "receiver")
        for axis, length in (("x", 55_800), ("y", 111_400))
    }
    result = sw.ops.residual_statics(line.assign_coords(angles), method="surface-consistent")
    np.testing.assert_allclose(result.static, solved.static, atol=0.1)


def test_a_saved_table_shifts_the_same_traces_in_any_order(line, solved, tmp_path, no_compute):
    table = sw.ops.station_statics(solved)
    assert (table.source_static.count(), table.receiver_static.count()) == (20, 40)
    sw.save(table, tmp_path / "stations.csv")
    backwards = {"gather": slice(None, None, -1)}
    with no_compute():
        again = sw.ops.apply_statics(line.isel(backwards), static=tmp_path / "stations.csv")
    for name in ("amplitude", "static", "source_static", "receiver_static"):
        xr.testing.assert_allclose(again[name].isel(backwards), solved[name], atol=0.01)


def test_a_table_whose_first_hundreds_of_rows_are_receivers_keeps_its_sources(line, tmp_path):
    rows = [f"{-50 * number};0;;1,5" for number in range(-40, 600)]
    rows += [f"{100 * number};0;0,002;" for number in range(20)]
    (tmp_path / "t.csv").write_text("\n".join(["X;Y;Source static (s);Receiver static", *rows]))
    static = sw.ops.apply_statics(line, static=tmp_path / "t.csv").static
    np.testing.assert_allclose(static.values[line.trace_mask], 3.5)


def test_a_second_pass_adds_to_the_stations_terms(line, solved):
    table = sw.ops.station_statics(solved)
    twice = sw.ops.apply_statics(sw.ops.agc(solved), static=table)
    np.testing.assert_allclose(twice.source_static, 2 * solved.source_static, atol=0.01)
    np.testing.assert_array_equal(
        sw.ops.residual_statics(solved).source_static, solved.source_static
    )


def test_tables_that_do_not_fit_are_named(line, solved):
    table = sw.ops.station_statics(solved)
    with pytest.warns(StratawaveWarning, match="none of the table's stations"):
        assert sw.ops.apply_statics(line, static=table.assign(y=500)).static.max() == 0
    with pytest.raises(ParameterError, match="two source statics at x 0"):
        sw.ops.apply_statics(line, static=table.assign(x=0))
    with pytest.raises(InputError, match="no such positions"):
        sw.ops.apply_statics(line.drop_vars("source_x"), static=table)
    with pytest.raises(InputError, match="surface-consistent"):
        sw.ops.station_statics(line)
