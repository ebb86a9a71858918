import math
import warnings

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client

import stratawave as sw
from examples import statics as example
from examples.statics import observable_error, power_gain, rms
from stratawave.errors import InputError, ParameterError, StratawaveWarning


def gathers(count=12, **options):
    return sw.synthetic.gathers(count, **{"samples": 200, "seed": 3, **options}).compute()


def survey(*stations, **options):
    options = {"samples": 150, "signal_to_noise": 3, "seed": 7, **options}
    return sw.synthetic.land_survey(*stations, **options).compute()


def error(data, **options):
    return (
        sw.ops.residual_statics(data.amplitude, **options).static.values - data.true_static.values
    )


def delayed(data, delay):
    return data.assign(amplitude=sw.ops.apply_statics(data, static=-delay).amplitude).compute()


def as_shots(data):
    return data.assign_coords(gather=data.gather.assign_attrs(kind="shot"))


def surface(data, **options):
    return sw.ops.residual_statics(data.amplitude, method="surface-consistent", **options).compute()


@pytest.mark.parametrize("frequency", [10, 30])
@pytest.mark.parametrize("ratio", [math.inf, 9, 3])
def test_tqwt_finds_random_shifts_to_the_gather_s_ends_at_any_q(frequency, ratio):
    errors = example.tqwt_errors(gathers(frequency=frequency, signal_to_noise=ratio, samples=400))
    assert errors["all"] <= 2
    assert errors["ends"] <= 2 * errors["all"]
    assert errors["q"] <= 1


@pytest.mark.parametrize(("fold", "cutoff"), [(100, 50), (100, 30), (60, None), (150, None)])
def test_q_matters_little_at_other_cutoffs(fold, cutoff):
    assert example.tqwt_errors(gathers(fold=fold), cutoff)["q"] <= 1


def test_the_corrected_gather_is_the_one_without_statics():
    corrected = sw.ops.residual_statics(gathers()).amplitude.values
    clean = gathers(max_static=0).amplitude.values
    assert np.corrcoef(corrected.ravel(), clean.ravel())[0, 1] > 0.94


def test_a_shorter_cutoff_spares_structure_that_no_trend_fits():
    data = gathers(max_static=2)
    data = delayed(data, 6 * np.cos(2 * np.pi * data.trace / 40))
    assert rms(error(data, cutoff=25)) < 0.7 < 3 < rms(error(data))


@pytest.mark.parametrize("options", [{"frequency": 60}, {"moveout": 60}, {"signal_to_noise": 0.6}])
def test_tqwt_skips_no_cycles_in_harder_gathers(options):
    misfit = error(gathers(**options))
    assert rms(misfit) <= 2
    assert np.abs(np.diff(misfit)).max() < 6


def test_split_spreads_in_any_order_keep_their_moveout():
    data = gathers()
    sides = np.where(np.arange(100) % 2, 1, -1)
    data = data.assign_coords(offset=data.offset * sides)
    assert rms(error(data.isel(trace=np.random.default_rng(0).permutation(100)))) <= 2


def test_shot_gathers_keep_their_dip_across_a_split_spread():
    data = gathers(moveout=0)
    offset = data.offset - 1250
    data = delayed(data, offset / 50).reset_coords(drop=True).assign_coords(offset=offset)
    assert rms(error(as_shots(data))) <= 2.5
    with pytest.warns(StratawaveWarning, match="sit at the limit"):
        assert rms(error(data)) > 8


def test_a_lone_gather_without_headers_works():
    data = gathers().reset_coords(drop=True)
    alone = sw.ops.residual_statics(data.amplitude.isel(gather=4, drop=True))
    assert alone.amplitude.dims == ("trace", "time")
    np.testing.assert_allclose(alone.static - data.true_static[4], error(data)[4], atol=1e-4)
    assert rms(error(data)) <= 2


def test_dead_muted_and_wild_traces_do_not_disturb_the_rest():
    data = gathers(signal_to_noise=5)
    values = data.amplitude.values
    values[:, [0, 30, 31]] = np.nan
    values[:, 40] = 0
    values[:, 50] = 1e4 * np.random.default_rng(0).standard_normal(values[:, 50].shape)
    values[:, 60:] *= np.arange(200) > 3 * np.arange(40)[:, None]
    result = sw.ops.residual_statics(data).compute()
    assert result.static[:, 30].isnull().all()
    assert result.amplitude[:, 30].isnull().all()
    assert not result.static[:, 40].any()
    assert not result.correlation[:, 40].any()
    good = result.drop_isel(trace=[0, 30, 31, 40, 50])
    assert rms(good.static - data.true_static) <= 2
    assert result.correlation[:, 50].max() < 0.5 < 0.85 < good.correlation.min()


@pytest.mark.parametrize("fold", [1, 2, 3, 5])
def test_low_folds_are_aligned_about_their_mean(fold):
    data = gathers(fold=fold, moveout=0, max_static=8)
    expected = data.true_static - data.true_static.mean("trace")
    np.testing.assert_allclose(sw.ops.residual_statics(data).static, expected, atol=0.2)


def test_only_the_window_is_correlated_and_the_whole_trace_is_moved():
    data, other = gathers(), gathers(seed=4)
    data["amplitude"] = data.amplitude.where(data.time < 400, 10 * other.amplitude.values)
    result = sw.ops.residual_statics(data, window=[0, 340]).compute()
    assert rms(result.static - data.true_static) <= 2 < 8 < rms(error(data))
    moved = sw.ops.apply_statics(data, static=result.static)
    xr.testing.assert_allclose(result.amplitude, moved.amplitude, atol=0.02)


@pytest.mark.parametrize("method", example.METHODS)
def test_no_shift_exceeds_the_limit_and_many_at_it_bring_a_warning(method):
    data = survey(40, max_static=12)
    with pytest.warns(StratawaveWarning, match="sit at the limit of 5 ms"):
        result = sw.ops.residual_statics(data, method=method, max_shift=5).compute()
    assert np.abs(result.static).max() == 5


def test_tqwt_is_lazy_however_many_gathers(no_compute):
    with no_compute():
        result = sw.ops.residual_statics(sw.synthetic.gathers(200_000))
    assert result.amplitude.nbytes == 4e10


@pytest.mark.parametrize("layout", example.SURVEYS.values(), ids=example.SURVEYS)
def test_source_and_receiver_statics_come_back(layout):
    data = survey(**layout)
    result = surface(data)
    for end in ("source", "receiver", ""):
        assert observable_error(data, result, end) <= 1
    total = result.source_static + result.receiver_static
    np.testing.assert_allclose(result.static, total, atol=1e-5)
    assert (result.static.notnull() == data.trace_mask).all()


def test_the_stack_has_no_jitter_between_gathers_that_share_no_receiver():
    data = survey(60)
    data["true_static"] = data.true_static + (zigzag := 3 * (data.receiver_x // 50 % 2))
    data = delayed(data, zigzag)
    left = (data.true_static - surface(data).static).mean("trace")
    assert rms(left.diff("gather")) < 0.3


def test_moveout_that_drifts_along_the_line_is_not_taken_for_statics():
    data = survey()
    data = delayed(data, 8 * np.sin(data.cdp_x / 1000) * (data.offset / 1200) ** 2)
    assert observable_error(data, surface(data)) < 1.5


def test_surface_consistency_corrects_traces_that_are_only_noise():
    data = survey()
    spoilt = np.random.default_rng(1).random(data.trace_mask.shape) < 0.15
    data.amplitude.values[spoilt] = np.random.default_rng(2).standard_normal((spoilt.sum(), 150))
    assert observable_error(data, surface(data)) <= 1


@pytest.fixture(scope="module")
def workers():
    options = {"dashboard_address": None, "host": "127.0.0.1", "set_as_default": False}
    with Client(n_workers=1, threads_per_worker=2, **options) as client:
        yield client


@pytest.mark.parametrize("method", example.METHODS)
def test_results_are_the_same_on_any_chunks_and_scheduler(method, workers):
    data = survey(12, lines=2, channels=12, samples=64)

    def run(chunks, scheduler):
        with dask.config.set(scheduler=scheduler):
            result = sw.ops.residual_statics(data.chunk(chunks), method=method)
            return dask.compute(result, sw.ops.stack(result))

    expected = run(-1, "synchronous")
    for found in (run({"gather": 37, "trace": 3}, "threads"), run({"gather": 80}, workers)):
        for one, other in zip(found, expected, strict=True):
            xr.testing.assert_allclose(one, other, atol=1e-5)


def test_surface_consistent_statics_read_the_samples_once_and_correct_lazily():
    data, reads = survey(20), []

    def count(block):
        reads.append(block.size)
        return block

    lazy = data.amplitude.chunk(gather=10).data.map_blocks(count, meta=np.empty((0, 0, 0), "f4"))
    sw.ops.residual_statics(data.amplitude.copy(data=lazy), method="surface-consistent")
    assert sum(reads) == data.amplitude.size


def test_surface_consistent_statics_need_cmps_and_stations():
    data = survey(20)
    with pytest.raises(InputError, match="gather='cdp'"):
        surface(as_shots(data))
    with pytest.raises(InputError, match=r"source_x and source_y.*method='tqwt'"):
        surface(data.drop_vars("source_x"))
    wobble = np.random.default_rng(0).random(data.receiver_x.shape)
    with pytest.warns(StratawaveWarning, match="receiver terms rest on one trace"):
        surface(data.assign_coords(receiver_x=data.receiver_x + wobble))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "surface"}, "surface-consistent"),
        ({"window": (0.2, 0.6)}, "from 0 to 1996 ms"),
        ({"window": (900, 300)}, "holds 0 samples"),
        ({"window": np.array([10.0, 12.0])}, "holds 1 samples"),
        ({"window": 300}, r"\(start, end\)"),
        ({"max_shift": 0.016}, "max_shift must be"),
        ({"cutoff": 1}, "cutoff must be"),
        ({"q": 0}, "q must be"),
    ],
)
def test_bad_options_are_refused_at_once(options, message, no_compute):
    with no_compute(), pytest.raises(ParameterError, match=message):
        sw.ops.residual_statics(sw.synthetic.gathers(), **options)


def test_stacked_data_is_refused():
    with pytest.raises(InputError, match="pre-stack"):
        sw.ops.residual_statics(sw.ops.stack(gathers(2)))


def test_stack_power_is_the_energy_of_the_summed_traces():
    data = survey(12)
    expected = (data.amplitude.sel(time=slice(100, 402)).sum("trace") ** 2).sum("time")
    before = sw.ops.stack_power(data, window=(100, 402))
    powers = sw.ops.stack_power(2 * data.amplitude, window=(100, 402), before=before)
    np.testing.assert_allclose(powers.to_dataarray(), [expected, 4 * expected], rtol=1e-5)


def looks_flat(data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sw.ops.check_flat(data)
    return not any("NMO-corrected" in str(warning.message) for warning in caught)


def test_hyperbolas_are_told_from_statics_and_from_noise():
    assert not looks_flat(gathers(2, velocity=4000, signal_to_noise=1))
    assert looks_flat(gathers(2, signal_to_noise=1))
    assert looks_flat(gathers(1, fold=6, signal_to_noise=0.01))
    assert looks_flat(gathers(1).drop_vars(["offset", "source_x", "receiver_x"]))


def test_field_gathers_look_flat_only_after_nmo(data_folder):
    raw = sw.open(data_folder / "segy/gathers/east_texas.sgy", gather="cdp")
    assert not looks_flat(raw)
    assert looks_flat(sw.ops.nmo(raw, velocity=example.EAST_TEXAS_VELOCITY))
    assert looks_flat(sw.open(data_folder / "segy/gathers/gom_cdp_nmo.su"))


def test_east_texas_stacks_better_in_a_window_that_was_not_seen(data_folder):
    gains = example.east_texas_gains(data_folder / "segy/gathers/east_texas.sgy")
    assert gains["surface-consistent"] >= 1.33
    assert gains["tqwt"] >= 1.10


@pytest.mark.parametrize("method", example.METHODS)
def test_seismic_unix_s_example_stacks_better_on_an_event_that_was_not_seen(method, data_folder):
    data = sw.open(data_folder / "segy/gathers/shots_static_nmo_w.su", gather="cdp")
    result = sw.ops.residual_statics(data, method=method, window=(280, 350), max_shift=10)
    assert power_gain(data, result, (140, 200)) > 2
