import json

import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from stratawave.errors import InputError, ParameterError
from stratawave.ops._tqwt._filter_bank import FilterBank, low_band_gain


def noise(*shape, dims=("cdp", "time")):
    return xr.DataArray(np.random.default_rng(0).standard_normal(shape), dims=dims[-len(shape) :])


def energies(bands):
    return np.array([np.sum(band.values**2) for band in bands.compute().data_vars.values()])


@pytest.mark.parametrize("length", [1, 2, 15, 100, 251])
@pytest.mark.parametrize(("q", "redundancy"), [(1, 3), (3, 2), (4.5, 1.05), (8, 5)])
def test_any_length_inverts_and_conserves_energy(length, q, redundancy):
    signal = noise(2, length)
    bands = sw.ops.tqwt(signal, q=q, redundancy=redundancy).compute()
    assert energies(bands).sum() == pytest.approx(float((signal**2).sum()), rel=1e-12)
    np.testing.assert_allclose(sw.ops.inverse_tqwt(bands).amplitude, signal, atol=1e-10, rtol=0)


def test_the_study_s_highest_q_inverts():
    signal = noise(128)
    bands = sw.ops.tqwt(signal, q=20, redundancy=20)
    assert len(bands) == 88 + 1
    np.testing.assert_allclose(sw.ops.inverse_tqwt(bands).amplitude, signal, atol=1e-10, rtol=0)


def test_band_lengths_follow_the_formulas():
    assert len(sw.ops.tqwt(noise(256), q=4, redundancy=3)) == 17 + 1
    for levels, lengths in enumerate([(222, 102), (192, 88), (166, 76)], 1):
        bands = sw.ops.tqwt(noise(256), q=4, redundancy=3, levels=levels)
        assert (bands.lowpass.size, bands[f"band_{levels}"].size) == lengths
    assert sw.ops.tqwt(noise(250), q=3, redundancy=3).band_1.size == 126


@pytest.mark.parametrize("level", [2, 5, 11])
def test_a_tone_lands_in_the_band_that_theory_names(level):
    beta = 2 / (4 + 1)
    alpha = 1 - beta / 3
    frequency = alpha**level * (2 - beta) / (4 * alpha)
    tone = xr.DataArray(np.sin(2 * np.pi * frequency * np.arange(1024)), dims="x")
    bands = sw.ops.tqwt(tone, q=4, redundancy=3, levels=14)
    assert energies(bands).argmax() + 1 == level
    assert bands[f"band_{level}"].centre_frequency == pytest.approx(frequency)


def test_another_dimension_is_lazy_and_independent_of_chunks(no_compute):
    signal = noise(60, 9).astype("f4").assign_coords(cdp=np.arange(60) + 7).rename("velocity")
    with no_compute():
        bands = sw.ops.tqwt(signal.chunk(cdp=11, time=4), dim="cdp")
        rebuilt = sw.ops.inverse_tqwt(bands)
    assert bands.band_1.dims == ("time", "cdp_band_1")
    assert rebuilt.velocity.dtype == np.float32
    xr.testing.assert_allclose(bands, sw.ops.tqwt(signal, dim="cdp"), atol=1e-6)
    xr.testing.assert_allclose(rebuilt.velocity, signal, atol=1e-5)
    json.dumps(bands.attrs)


@pytest.mark.parametrize("dim", ["time", "trace"])
def test_dead_traces_stay_blank(dim):
    survey = sw.synthetic.land_survey(10, samples=40)
    rebuilt = sw.ops.inverse_tqwt(sw.ops.tqwt(survey, dim=dim))
    assert survey.amplitude.isnull().any()
    np.testing.assert_allclose(rebuilt.amplitude, survey.amplitude, atol=1e-5)


@pytest.mark.parametrize(("q", "redundancy"), [(1, 3), (3, 2), (6, 4)])
def test_the_statics_filter_is_the_transform_s_own_low_band(q, redundancy):
    frequencies, gain = low_band_gain(FilterBank(q, redundancy), 10.0)
    length = round(1 / frequencies[1])
    impulse = xr.DataArray(np.eye(1, length)[0], dims="x")
    expected = np.interp(np.fft.rfftfreq(length), frequencies, gain)
    misfits = []
    for levels in range(1, min(24, len(sw.ops.tqwt(impulse, q=q, redundancy=redundancy)))):
        bands = sw.ops.tqwt(impulse, q=q, redundancy=redundancy, levels=levels).compute()
        smooth = sw.ops.inverse_tqwt(
            bands.map(np.zeros_like, keep_attrs=True).assign(lowpass=bands.lowpass)
        )
        misfits.append(np.abs(np.fft.rfft(smooth.amplitude) - expected).max())
    assert min(misfits) < 1e-12
    assert frequencies[np.argmax(gain < 0.5)] == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": 0.5}, "q must be at least 1"),
        ({"redundancy": 1}, "redundancy must be a number above 1"),
        ({"levels": 18, "q": 4}, "at most 17 levels"),
        ({"dim": "tiem"}, "Did you mean 'time'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        sw.ops.tqwt(noise(256), **options)


def test_the_inverse_refuses_what_is_not_a_whole_transform():
    bands = sw.ops.tqwt(noise(64))
    with pytest.raises(InputError, match="multiply it by zero"):
        sw.ops.inverse_tqwt(bands.drop_vars("band_2"))
    with pytest.raises(InputError, match="result of tqwt"):
        sw.ops.inverse_tqwt(noise(64))
