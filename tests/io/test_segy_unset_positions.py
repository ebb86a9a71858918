import numpy as np
import pytest

import stratawave as sw


@pytest.mark.parametrize("null", [-(2**31), 2**31 - 1, -9999, -999999])
@pytest.mark.parametrize("stored_as", [">i4", ">f4"])
def test_unset_positions_are_nan_and_export_unchanged(tmp_path, null, stored_as):
    cube = sw.synthetic.cube(inlines=6, crosslines=8, samples=20)[["amplitude"]]
    sw.save(cube, path := tmp_path / "in.sgy")
    content = np.fromfile(path, np.uint8)
    traces, unset = content[3600:].reshape(48, -1), [3, 17, 40]
    expected = np.c_[cube.cdp_x.values.ravel(), cube.cdp_y.values.ravel()]
    traces[:, 70:72] = (0, 1)
    traces[:, 180:188] = expected.astype(stored_as).view(np.uint8)
    traces[unset, 180:188] = np.array([null, null], stored_as if abs(null) < 1e9 else ">i4").view(
        np.uint8
    )
    content.tofile(path)

    data = sw.open(path)
    expected[unset] = np.nan
    np.testing.assert_array_equal(
        np.c_[data.cdp_x.values.ravel(), data.cdp_y.values.ravel()], expected
    )
    sw.save(data, tmp_path / "out.sgy")
    assert (tmp_path / "out.sgy").read_bytes() == path.read_bytes()
