"""Dip, smoothing and coherence beside a plain SciPy script and pyseistr, and on a large volume.

The operators run on a volume in memory, in default blocks, with their margins and positions.
`--alone` leaves out pyseistr and the large volume.
"""

import subprocess
import sys
from collections.abc import Callable

import dask
import numpy as np
import psutil
import xarray as xr
from scipy import ndimage
from threadpoolctl import threadpool_limits

import stratawave as sw
from benchmarks import _scratch, peers
from benchmarks._timing import best_times, run_process
from stratawave._core import execute

_OPERATORS = {
    "`dip`": sw.ops.dip,
    "`smooth_along_dip`": sw.ops.smooth_along_dip,
    "`coherence`": sw.ops.coherence,
}


def structure_tensor(volume: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The dips in samples per trace, as a script would compute them."""
    slopes = [ndimage.gaussian_filter(volume, 1, order) for order in np.eye(3, dtype=int)]
    tensor = np.empty((*volume.shape, 3, 3), np.float32)
    for row, column in zip(*np.tril_indices(3), strict=True):
        tensor[..., row, column] = ndimage.gaussian_filter(slopes[row] * slopes[column], (2, 2, 5))
    normal = np.linalg.eigh(tensor)[1][..., 2]
    return -normal[..., 0] / normal[..., 2], -normal[..., 1] / normal[..., 2]


def on_threads(
    count: int, operator: Callable[..., xr.Dataset], cube: xr.Dataset
) -> Callable[[], object]:
    """A job that computes every output, and keeps none of them."""
    arrays = [each.data for each in operator(cube).data_vars.values()]

    def job() -> None:
        with dask.config.set(num_workers=count):
            execute.run(
                execute.first_passes([execute.Write(lambda *_: None, arrays)]), lambda _: None
            )

    return job


def speeds() -> None:
    """The rows for speed."""
    cube = sw.synthetic.cube(
        inlines=256, crosslines=256, samples=_scratch.SAMPLES, noise=0.3
    ).compute()
    part, size = cube.amplitude.values[:48, :48].copy(), cube.amplitude.size
    jobs = [
        on_threads(count, operator, cube) for operator in _OPERATORS.values() for count in (1, 2)
    ]
    with threadpool_limits(1):
        plain, *times = best_times(lambda: structure_tensor(part), *jobs, repeats=3)
    print(f"| The script | {part.size / plain / 1e6:.2f} million samples a second |")
    for name, one, two in zip(_OPERATORS, times[::2], times[1::2], strict=True):
        print(
            f"| {name} | {size / one / 1e6:.1f} million; "
            f"{size / one / (part.size / plain):.0f} x "
            f"the script; {one / two:.2f} x on two threads |",
            flush=True,
        )
    if "--alone" not in sys.argv:
        with _scratch.folder(0) as folder:
            np.save(folder / "part.npy", small := part[:, :, :400])
            command = [peers.install("pyseistr") / "python", "-m", "benchmarks._pyseistr_jobs"]
            output = subprocess.run(
                [*command, folder / "part.npy"], capture_output=True, check=True
            )
        rate = small.size / float(output.stdout.split()[-1])
        print(
            f"| pyseistr | {rate / 1e6:.2f} million; "
            f"ours is {size / times[2] / rate:.0f} x as fast |"
        )


def larger_than_memory() -> None:
    """The row for a 16-bit SEG-Y file whose samples, as float32, exceed this machine's memory."""
    side = int((1.02 * psutil.virtual_memory().total / 4 / _scratch.SAMPLES) ** 0.5)
    size = side**2 * _scratch.SAMPLES * 4 / 1e9
    with _scratch.folder(1.6 * size) as folder:
        _scratch.write_cube(folder / "cube.sgy", side, code=3)
        files = folder / "cube.sgy", folder / "out.zarr"
        usage = run_process([*_scratch.STRATAWAVE, "structure", *files, "--quiet"])
    print(
        f"| `stratawave structure`, {size:.0f} GB | "
        f"{usage.peak_gb:.2f} GB peak, {usage.seconds:.0f} s |"
    )


if __name__ == "__main__":
    speeds()
    if "--alone" not in sys.argv:
        larger_than_memory()
