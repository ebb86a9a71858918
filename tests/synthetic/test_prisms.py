import harmonica
import numpy as np
import pytest

import stratawave as sw
from stratawave.errors import ParameterError


def test_the_field_is_that_of_the_prisms_whose_corners_it_states():
    model = sw.synthetic.prisms(shape=(41, 50), spacing=(3, 2), shift=(4.5, -2), rotation=90)
    corners = model.true_corners.values.reshape(2, 4, 2)
    np.testing.assert_allclose(corners[0, 0], (104.5, 68))
    bounds = [[x.min(), x.max(), y.min(), y.max(), -12, -2] for x, y in corners.transpose(0, 2, 1)]
    east, north = np.meshgrid(model.easting, model.northing)
    expected = harmonica.prism_gravity(
        (east, north, 0 * east), bounds, [1000] * 2, field="g_z", parallel=False
    )
    np.testing.assert_allclose(model.gravity, expected, rtol=1e-5)
    sides = np.linalg.norm(model.true_outline.diff("end"), axis=-1).ravel()
    np.testing.assert_allclose(sides, [60, 10, 60, 10, 10, 60, 10, 60])


def test_noise_is_a_seeded_share_of_the_peak():
    clean, first, again, other = (
        sw.synthetic.prisms(noise=noise, seed=seed).gravity.values
        for noise, seed in ((0, 0), (0.1, 1), (0.1, 1), (0.1, 2))
    )
    assert np.abs(first - clean).max() == pytest.approx(0.1 * clean.max(), rel=1e-3)
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_huge_model_is_lazy(no_compute):
    with no_compute():
        assert sw.synthetic.prisms(shape=(50_000, 50_000), noise=0.1).gravity.nbytes == 10**10


def test_each_block_has_its_own_noise(monkeypatch):
    monkeypatch.setattr("stratawave.model.CHUNK_BYTES", 4 * 50**2)
    blocks = sw.synthetic.prisms(noise=1.0).gravity.data.blocks
    first, second = (blocks[0, column].compute().ravel() for column in (0, 1))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1


@pytest.mark.parametrize(
    "options", [{"shape": 200}, {"spacing": 0}, {"depth": (5, 2)}, {"noise": -1}, {"shift": [1]}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(ParameterError, match=next(iter(options))):
        sw.synthetic.prisms(**options)
