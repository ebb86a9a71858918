"""Conversion and attributes beside segysak, MDIO and `cp`: whole processes, warm cache.

Each contender is installed into an environment of its own. MDIO needs Python 3.12 or later: set
PEER_PYTHON to one if this is older.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks import _scratch
from benchmarks._timing import run_process

_ROOT = Path(__file__).parents[1]
_CONTENDERS = {
    "stratawave": (sys.executable, [str(_ROOT)]),
    "segysak": (sys.executable, ["segysak", "zarr", "dask[array]", "PyWavelets", "scipy"]),
    "mdio": (os.environ.get("PEER_PYTHON", sys.executable), ["multidimio>=1.2"]),
    "openvds": (sys.executable, ["openvds", "numpy"]),
}


def install(name: str) -> Path:
    """The `bin` folder of an environment that holds this contender and nothing else."""
    python, packages = _CONTENDERS[name]
    environment = _ROOT / "benchmarks" / ".peers" / name
    if not environment.exists():
        subprocess.run([python, "-m", "venv", environment], check=True)
    if subprocess.run([environment / "bin/pip", "install", "-qq", *packages]).returncode:
        shutil.rmtree(environment)
        sys.exit(f"Could not install {name}. {__doc__}")
    return environment / "bin"


def best(command: Sequence[object], source: Path, target: Path, repeats: int) -> float:
    """The least time of several runs, each starting with no target and nothing left to flush."""
    times = []
    for _ in range(repeats):
        _scratch.remove(target)
        os.sync()
        times.append(run_process([*command, source, target], silent=True).seconds)
    return min(times)


def row(work: str, ours: float, peer: str, theirs: float, target: str) -> None:
    print(
        f"| {work} | {theirs / ours:.1f} x as fast as {peer} ({ours:.1f} s, {theirs:.1f} s) "
        f"| {target} |",
        flush=True,
    )


def main() -> None:
    """Print the rows, for a 500 x 500 x 1001 cube of IBM floats."""
    segysak, mdio = (
        [install(name) / "python", "-m", f"benchmarks._{name}_jobs"] for name in ("segysak", "mdio")
    )
    stratawave = install("stratawave") / "stratawave"
    convert = [stratawave, "convert", "--quiet"]
    with _scratch.folder(12) as folder:
        cube, back = folder / "cube.sgy", folder / "back.sgy"
        stores = {name: folder / f"{name}.zarr" for name in ("Stratawave", "segysak", "MDIO")}
        _scratch.write_cube(cube, 500, code=1)

        _scratch.write_cube(tiny := folder / "tiny.sgy", 2, code=1)
        idle = best(convert, tiny, stores["Stratawave"], 5)
        print(f"| Start-up: SEG-Y to Zarr of four traces | {idle:.1f} s | |")
        imports = [stratawave.with_name("python"), "-c", "import xarray, dask.array, zarr, numba"]
        idle = best(imports, tiny, back, 5)
        print(f"| Importing xarray, Dask, zarr and numba, and no more | {idle:.1f} s | |")
        copy = best(["cp", "--reflink=never"], cube, back, 5)
        ours = best(convert, cube, stores["Stratawave"], 5)
        row(
            "SEG-Y to Zarr",
            ours,
            "segysak",
            best([*segysak, "to_zarr"], cube, stores["segysak"], 2),
            "4 x",
        )
        row("The same", ours, "MDIO", best([*mdio, "to_zarr"], cube, stores["MDIO"], 2), "10 x")
        print(f"| The same | {ours / copy:.1f} x the time of `cp` ({copy:.2f} s) | at most 5 x |")
        sizes = ", ".join(
            f"{name} {_scratch.size_gb(store):.2f} GB" for name, store in stores.items()
        )
        print(f"| Stored size, from {_scratch.size_gb(cube):.2f} GB | {sizes} | |")

        ours = best(convert, stores["Stratawave"], back, 5)
        row(
            "Zarr to SEG-Y",
            ours,
            "segysak",
            best([*segysak, "to_segy"], stores["segysak"], back, 1),
            "3 x",
        )
        row("The same", ours, "MDIO", best([*mdio, "to_segy"], stores["MDIO"], back, 2), "3 x")

        thin_beds = [
            stratawave,
            "thin-beds",
            "--quiet",
            "--attributes",
            "envelope,phase,frequency",
        ]
        ours = best(thin_beds, cube, stores["Stratawave"], 5)
        theirs = best([*segysak, "attributes"], cube, stores["segysak"], 2)
        row(
            "SEG-Y to three attributes in Zarr",
            ours,
            "segysak, Dask, PyWavelets and SciPy",
            theirs,
            "4 x",
        )
        sizes = ", ".join(
            f"{name} {_scratch.size_gb(stores[name]):.2f} GB" for name in ("Stratawave", "segysak")
        )
        print(f"| Stored size of those | {sizes} | |")


if __name__ == "__main__":
    main()
