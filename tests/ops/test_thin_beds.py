from functools import partial

import numpy as np
import pytest
import pywt
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from examples import thin_bed_models

ALL = (
    "envelope",
    "phase",
    "cosine_phase",
    "frequency",
    "weighted_frequency",
    "thin_bed_indicator",
    "bandwidth",
    "sweetness",
)
TIME = 4.0 * np.arange(1001)
MIDDLE = slice(300, 700)


def line(values, step=4.0, dim="time"):
    values = np.atleast_2d(values)
    return xr.DataArray(values, dims=("cdp", dim), coords={dim: step * np.arange(values.shape[1])})


def noise(samples, traces=3, dtype="f4"):
    return line(np.random.default_rng(samples).standard_normal((traces, samples)).astype(dtype))


def turns(a, b):
    return np.abs(np.angle(np.exp(1j * (np.asarray(a) - b))))


@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym5", "db20", "bior3.5", "coif2"])
def test_atrous_is_pywavelets_swt_rolled_to_the_centre(wavelet):
    data, impulse = noise(512, dtype="f8"), np.eye(512)[256]
    bands = sw.ops.atrous(data, wavelet=wavelet, mode="periodic").compute()
    ours = [bands.approximation, *(bands.detail.sel(level=level) for level in (3, 2, 1))]
    theirs, responses = (pywt.swt(x, wavelet, 3, trim_approx=True) for x in (data.values, impulse))
    for band, reference, response in zip(ours, theirs, responses, strict=True):
        delay = np.average(np.arange(512), weights=response**2) - 256
        rolls = {int(np.floor(delay + 0.5 + nudge)) for nudge in (-1e-5, 1e-5)}
        assert any(
            np.allclose(band, np.roll(reference, -roll, axis=1), atol=1e-12) for roll in rolls
        )


@pytest.mark.parametrize("mode", ["symmetric", "reflect", "periodic", "constant", "zero"])
@pytest.mark.parametrize(
    ("wavelet", "samples"),
    [("db2", 9), ("db2", 1001), ("db20", 75), ("bior3.5", 463), ("dmey", 200), ("haar", 33)],
)
def test_atrous_inverts_up_to_the_ends(wavelet, samples, mode):
    data = noise(samples)
    back = sw.ops.inverse_atrous(sw.ops.atrous(data, wavelet=wavelet, mode=mode))
    assert_allclose(back.amplitude, data, atol=1e-5)


def test_every_discrete_wavelet_inverts():
    data = noise(101, traces=1)
    for wavelet in pywt.wavelist(kind="discrete"):
        back = sw.ops.inverse_atrous(sw.ops.atrous(data, wavelet=wavelet, levels=2))
        assert_allclose(back.amplitude.compute(scheduler="sync"), data, atol=1e-5, err_msg=wavelet)


def test_edited_bands_give_the_usual_synthesis():
    data = noise(64, dtype="f8")
    bands = sw.ops.atrous(data, levels=2, mode="periodic")
    smooth = sw.ops.inverse_atrous(bands.assign(detail=bands.detail.where(bands.level > 1, 0)))
    rest, second, first = pywt.swt(data.values, "db2", 2, trim_approx=True)
    assert_allclose(smooth.amplitude, pywt.iswt([rest, second, 0 * first], "db2"), atol=1e-12)
    with pytest.raises(sw.StratawaveError, match="All 2 levels"):
        sw.ops.inverse_atrous(bands.sel(level=[1]))


def test_the_end_of_a_trace_does_not_wrap_onto_its_start():
    result = sw.ops.thin_beds(line(sw.synthetic.ricker(TIME - 3960, frequency=25))).compute()
    assert_array_equal(result.band[0, :900], 0)
    assert result.envelope[0, :100].max() < 1e-3 * result.envelope.max()


@pytest.mark.parametrize("hertz", [20, 70, 110])  # Nyquist is 125 Hz.
def test_a_tone_matches_its_closed_form(hertz):
    angle = 2 * np.pi * hertz * TIME / 1000 + 0.3
    result = (
        sw.ops.instantaneous(line(3 * np.cos(angle)), attributes=ALL)
        .isel(cdp=0, time=MIDDLE)
        .compute()
    )
    assert_allclose(result.envelope, 3, rtol=0.01)
    assert turns(result.phase, angle[MIDDLE]).max() < 0.01
    assert_allclose(result.cosine_phase, np.cos(angle[MIDDLE]), atol=0.01)
    assert_allclose(result.frequency, hertz, atol=0.2)
    assert_allclose(result.weighted_frequency, hertz, atol=0.05)
    assert_allclose(result.sweetness, 3 / np.sqrt(hertz), rtol=0.01)
    assert_allclose(result[["thin_bed_indicator", "bandwidth"]].to_dataarray(), 0, atol=0.2)


def test_a_gaussian_chirp_matches_its_closed_form_above_half_nyquist():
    seconds, width = TIME / 1000 - 2, 0.4
    envelope, angle = (
        np.exp(-0.5 * (seconds / width) ** 2),
        2 * np.pi * (65 * seconds + 12 * seconds**2),
    )
    result = (
        sw.ops.instantaneous(line(envelope * np.cos(angle)), attributes=ALL)
        .isel(cdp=0, time=MIDDLE)
        .compute()
    )
    assert_allclose(result.envelope, envelope[MIDDLE], atol=1e-4)
    assert turns(result.phase, angle[MIDDLE]).max() < 1e-4
    assert_allclose(result.frequency, 65 + 24 * seconds[MIDDLE], atol=0.01)
    assert_allclose(result.bandwidth, np.abs(seconds[MIDDLE]) / width**2 / (2 * np.pi), atol=0.01)


def test_two_tones_weigh_in_by_envelope():
    data = line(np.cos(2 * np.pi * 0.03 * TIME) + 0.5 * np.cos(2 * np.pi * 0.04 * TIME))
    result = (
        sw.ops.instantaneous(data, attributes=ALL, window=400).isel(cdp=0, time=MIDDLE).compute()
    )
    assert_allclose(
        result.weighted_frequency, np.average(result.frequency, weights=result.envelope), atol=0.05
    )
    assert_allclose(
        result.thin_bed_indicator, result.frequency - result.weighted_frequency, atol=1e-4
    )
    assert result.thin_bed_indicator.min() < -8


@pytest.mark.parametrize("samples", [2, 3, 7, 16, 75, 256, 257, 1001, 2049])
def test_the_quadrature_is_the_ideal_hilbert_transform(samples):
    data = noise(samples, traces=19)
    lags = np.arange(1 - samples, samples)
    kernel = 2 / np.pi * (lags % 2) / np.where(lags, lags, 1)
    expected = [
        np.convolve(trace - trace.mean(), kernel, "valid") for trace in data.values.astype(float)
    ]
    result = sw.ops.instantaneous(data).compute()
    assert_allclose(
        result.envelope * np.exp(1j * result.phase), data + 1j * np.array(expected), atol=3e-6
    )


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_attributes_do_not_depend_on_the_scale(scale):
    plain, scaled = (
        sw.ops.thin_beds(noise(100) * np.float32(factor)).compute() for factor in (1, scale)
    )
    assert_allclose(scaled.envelope / scale, plain.envelope, rtol=1e-4)
    assert turns(scaled.phase, plain.phase.values).max() < 1e-4


def test_a_silent_trace_has_finite_attributes():
    assert np.isfinite(
        sw.ops.thin_beds(line(np.zeros(50)), attributes=ALL, denoise=True).to_dataarray()
    ).all()


@pytest.mark.parametrize(("level", "band"), [(1, "detail"), (3, "detail"), (2, "approximation")])
def test_thin_beds_is_instantaneous_of_the_atrous_band(level, band):
    data = noise(151)
    split = sw.ops.atrous(data, wavelet="sym4", levels=level)[band]
    split = split.sel(level=level, drop=True) if band == "detail" else split
    fused = sw.ops.thin_beds(
        data, wavelet="sym4", level=level, band=band, attributes=("band", *ALL)
    ).compute()
    assert_array_equal(fused.band, split)
    xr.testing.assert_equal(fused[list(ALL)], sw.ops.instantaneous(split, attributes=ALL))


def test_each_attribute_alone_equals_itself_among_all():
    together = sw.ops.thin_beds(noise(90), attributes=ALL).compute()
    for name in ALL:
        xr.testing.assert_equal(sw.ops.thin_beds(noise(90), attributes=[name]), together[[name]])


@pytest.mark.parametrize("seed", [0, 1])
def test_denoising_brings_the_band_nearer_the_clean_one(seed):
    def band(noise, denoise):
        return sw.ops.thin_beds(sw.synthetic.wedge(noise=noise, seed=seed), denoise=denoise).band

    clean = band(0, False)
    assert (band(0.02, True) - clean).std() < 0.6 * (band(0.02, False) - clean).std()
    assert_allclose(band(0, True), clean, atol=0.02 * clean.values.max())


def test_the_band_resolves_thinner_beds_than_the_input():
    limits = thin_bed_models.resolution_limits()
    assert limits["db2"] <= 13.5 < limits["input"]
    assert thin_bed_models.events_of_model_a() == {"input": 1, "db2": 2}


@pytest.mark.parametrize(
    "model",
    [{"frequency": 35, "sample_interval": 2}, {"velocities": (3000, 3300, 3600), "top": 181.3}],
)
def test_the_gain_holds_on_other_wedges(model):
    limits = thin_bed_models.resolution_limits(**model)
    assert limits["db2"] < 0.92 * limits["input"]


@pytest.mark.parametrize("method", ["stft", "cwt"])
def test_spectral_decomposition_gives_each_tone_its_amplitude(method):
    data = line(
        np.where(
            TIME < 2000, 2 * np.cos(2 * np.pi * 0.02 * TIME), 5 * np.sin(2 * np.pi * 0.08 * TIME)
        )
    )
    result = sw.ops.spectral_decomposition(data, frequencies=[20, 80], method=method)
    assert_allclose(result.magnitude.sel(time=[1000, 3000])[0], [[2, 0], [0, 5]], atol=0.03)


@pytest.mark.parametrize("method", ["stft", "cwt"])
def test_spectral_decomposition_is_centred(method):
    result = sw.ops.spectral_decomposition(
        line(np.eye(200)[77]), frequencies=[15, 60], method=method
    )
    assert_array_equal(result.magnitude.argmax("time"), 77)


def test_depth_gives_cycles_per_kilometre():
    data = line(np.cos(2 * np.pi * np.arange(1001) / 8), step=5.0, dim="depth")
    frequency = sw.ops.instantaneous(data).frequency
    assert frequency.units == "cycles/km"
    assert_allclose(frequency[0, MIDDLE], 25, atol=0.1)


OPERATORS = {
    "atrous": sw.ops.atrous,
    "inverse": lambda data: sw.ops.inverse_atrous(sw.ops.atrous(data)),
    "instantaneous": partial(sw.ops.instantaneous, attributes=ALL),
    "thin_beds": partial(sw.ops.thin_beds, denoise=True),
    "spectral": partial(sw.ops.spectral_decomposition, frequencies=[10, 30]),
}


@pytest.mark.parametrize("operator", OPERATORS.values(), ids=OPERATORS)
class TestEveryOperator:
    def test_is_independent_of_chunking(self, operator):
        cube = sw.synthetic.cube(inlines=7, crosslines=6, samples=75)
        whole = operator(cube.compute())
        for chunks in ({"inline": 2, "crossline": 5}, {"time": 20}):
            xr.testing.assert_allclose(operator(cube.chunk(chunks)), whole, atol=1e-6)

    def test_computes_nothing(self, operator, no_compute):
        with no_compute():
            result = operator(sw.synthetic.cube(inlines=7, crosslines=6, samples=75))
        assert all(array.chunks for array in result.data_vars.values())

    def test_keeps_gaps_where_they_are(self, operator):
        data = noise(64)
        data[0], data[1, 10] = np.nan, np.nan
        for array in operator(data).compute().data_vars.values():
            assert (array.isnull() == data.isnull()).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(sw.ops.thin_beds, wavelet="db22x"), "Did you mean 'db22'"),
        (partial(sw.ops.thin_beds, attributes=["phaze"]), "Did you mean 'phase'"),
        (partial(sw.ops.thin_beds, level=9), "from 1 to 6"),
        (partial(sw.ops.atrous, levels=0), "at least 1"),
        (partial(sw.ops.instantaneous, attributes=[]), "empty"),
        (partial(sw.ops.spectral_decomposition, frequencies=[130]), "Nyquist"),
        (sw.ops.inverse_atrous, "result of atrous"),
    ],
)
def test_wrong_options_are_explained(call, message):
    with pytest.raises(sw.StratawaveError, match=message):
        call(noise(64))
