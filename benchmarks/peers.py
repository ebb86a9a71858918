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
    "pyseistr": (sys.executable, ["--no-build-isolation", "pyseistr"]),
}
#: What must be there before a contender can be built.
_TO_BUILD = {"pyseistr": ["numpy<2", "setuptools", "wheel", "scipy", "matplotlib"]}


def install(name: str) -> Path:
    """The `bin` folder of an environment that holds this contender and nothing else."""
    python, packages = _CONTENDERS[name]
    environment = _ROOT / "benchmarks" / ".peers" / name
    if not environment.exists():
        subprocess.run([python, "-m", "venv", environment], check=True)
    for own in filter(None, (_TO_BUILD.get(name), packages)):
        if subprocess.run([environment / "bin/pip", "install", "-qq", *own]).returncode:
            shutil.rmtree(environment)
            sys.exit(f"Could not install {name}. {__doc__}")
    return environment / "bin"


def timed(command: Sequence[object], target: Path, warm: Path) -> float:
    """The seconds of one run, with no target, nothing left to flush, and `warm` freshly read."""
    _scratch.remove(target)
    os.sync()
    for file in filter(Path.is_file, (warm, *warm.rglob("*"))):
        with file.open("rb", buffering=0) as stream:
            while stream.read(2**20):
                pass
    return run_process(command, silent=True).seconds


def best(command: Sequence[object], source: Path, target: Path, repeats: int) -> float:
    """The least time of several runs."""
    return min(timed([*command, source, target], target, source) for _ in range(repeats))


def row(work: str, ours: float, peer: str, theirs: float) -> None:
    """Print one comparison."""
    ratio = f"{theirs / ours:.1f} x as fast as {peer}"
    print(f"| {work} | {ratio} ({ours:.1f} s, {theirs:.1f} s) |", flush=True)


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

        ours = best(convert, cube, stores["Stratawave"], 5)
        row(
            "SEG-Y to Zarr",
            ours,
            "segysak",
            best([*segysak, "to_zarr"], cube, stores["segysak"], 2),
        )
        row("The same", ours, "MDIO", best([*mdio, "to_zarr"], cube, stores["MDIO"], 2))
        sizes = ", ".join(
            f"{name} {_scratch.size_gb(store):.2f} GB" for name, store in stores.items()
        )
        print(f"| Stored size, from {_scratch.size_gb(cube):.2f} GB | {sizes} |")

        ours = best(convert, stores["Stratawave"], back, 5)
        row(
            "Zarr to SEG-Y",
            ours,
            "segysak",
            best([*segysak, "to_segy"], stores["segysak"], back, 1),
        )
        row("The same", ours, "MDIO", best([*mdio, "to_segy"], stores["MDIO"], back, 2))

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
            "SEG-Y to three attributes in Zarr", ours, "segysak, Dask, PyWavelets and SciPy", theirs
        )
        sizes = ", ".join(
            f"{name} {_scratch.size_gb(stores[name]):.2f} GB" for name in ("Stratawave", "segysak")
        )
        print(f"| Stored size of those | {sizes} |")


if __name__ == "__main__":
    main()
