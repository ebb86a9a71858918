import numpy as np
import pytest
import xarray as xr

import stratawave as sw
from stratawave import model
from stratawave.errors import ParameterError


def centroid(data):
    energy = data.amplitude**2
    return (energy * data.time).sum("time") / energy.sum("time", min_count=1)


def test_gathers_are_late_by_their_truth():
    data = sw.synthetic.gathers(3, fold=20).compute()
    assert float((centroid(data) - data.true_static - data.true_moveout).std()) < 0.01
    assert 14 < np.abs(data.true_static).max() <= 16
    assert data.true_moveout.max() == 20


@pytest.mark.parametrize("lines", [1, 3])
def test_a_survey_s_statics_belong_to_its_stations(lines):
    data = sw.synthetic.land_survey(12, lines=lines, channels=8, samples=250).compute()
    total = data.true_static + data.true_moveout + data.true_structure
    assert float((centroid(data) - total).std()) < 0.01
    table = data.drop_dims("time").to_dataframe().dropna()
    for end in ("source", "receiver"):
        stations = table.groupby([f"{end}_x", f"{end}_y"])[f"true_{end}_static"]
        assert stations.nunique().eq(1).all()
        assert stations.first().is_unique
    assert table.groupby("gather")[["cdp_x", "cdp_y"]].nunique().eq(1).all(axis=None)
    distance = np.hypot(table.receiver_x - table.source_x, table.receiver_y - table.source_y)
    np.testing.assert_allclose(table.offset.abs(), distance)


def test_noise_has_the_stated_strength():
    clean, noisy = (sw.synthetic.gathers(2, signal_to_noise=s).amplitude for s in (np.inf, 3))
    assert float(clean.std() / (noisy - clean).std()) == pytest.approx(3, rel=0.02)


def test_gathers_are_lazy_and_do_not_depend_on_their_chunks(no_compute, monkeypatch):
    whole = sw.synthetic.gathers(5, fold=4, signal_to_noise=2)
    monkeypatch.setattr(model, "CHUNK_BYTES", 10_000)
    with no_compute():
        split = sw.synthetic.gathers(5, fold=4, signal_to_noise=2)
    assert split.amplitude.data.npartitions == 3
    xr.testing.assert_identical(split, whole)


@pytest.mark.parametrize("lines", [0, 1, 2])
def test_gathers_survive_seg_y(lines, tmp_path):
    if lines:
        data = sw.synthetic.land_survey(12, lines=lines, channels=8, samples=32)
    else:
        data = sw.synthetic.gathers(4, fold=6, samples=32)
    sw.save(data, tmp_path / "gathers.sgy")
    reread = sw.open(tmp_path / "gathers.sgy", gather="cdp")
    np.testing.assert_allclose(reread.offset, data.offset, atol=0.5)
    for name in ("amplitude", "source_x", "receiver_y"):
        np.testing.assert_allclose(reread[name].sum("trace"), data[name].sum("trace"), atol=1e-5)


@pytest.mark.parametrize(
    "options", [{"frequency": 200}, {"max_static": -1}, {"signal_to_noise": 0}]
)
def test_impossible_options_are_refused(options):
    with pytest.raises(ParameterError, match=next(iter(options))):
        sw.synthetic.gathers(**options)
