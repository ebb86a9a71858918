"""The manual's script for MPI, on four ranks of this machine.

Opt in with STRATAWAVE_TEST_MPI=1, with dask-mpi, mpi4py and an MPI library installed.
"""

import os
import subprocess
import sys

import pytest
import xarray as xr

import stratawave as sw
from tests.pages import ROOT, blocks

pytestmark = pytest.mark.skipif(
    not os.environ.get("STRATAWAVE_TEST_MPI"), reason="set STRATAWAVE_TEST_MPI=1 to start MPI"
)


def test_the_manuals_script_runs_under_mpi(tmp_path):
    (script,) = [each for each in blocks(ROOT / "docs/clusters.md", "text") if "dask_mpi" in each]
    local = 'interface="lo", dashboard_address="127.0.0.1:0"'
    assert script.count('interface="ib0"') == 1
    (tmp_path / "job.py").write_text(script.replace('interface="ib0"', local))
    sw.save(sw.synthetic.cube(inlines=70, crosslines=70, samples=900), tmp_path / "survey.sgy")
    subprocess.run(["mpiexec", "-n", "4", sys.executable, "job.py"], cwd=tmp_path, check=True)
    expected = sw.ops.thin_beds(sw.open(tmp_path / "survey.sgy"))
    xr.testing.assert_equal(sw.open(tmp_path / "thin.zarr"), expected)
    assert '"worker": null' not in (tmp_path / "thin.json").read_text()
