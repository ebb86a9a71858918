"""Import and export beside OpenVDS and `cp`, at 1 and 10 GB: whole processes, taking turns."""

import math
import sys
from pathlib import Path

from benchmarks import _scratch, peers

_REPEATS = 3


def compare(folder: Path, gigabytes: float, stratawave: Path, tools: Path) -> None:
    """Print the rows for one size. At most three copies of the cube exist at a time."""
    cube, copy = folder / "cube.sgy", folder / "copy.sgy"
    store, vds = folder / "cube.zarr", folder / "cube.vds"
    side = math.isqrt(round(gigabytes * 1e9 / 4 / _scratch.SAMPLES)) + 1
    _scratch.remove(cube)
    _scratch.write_cube(cube, side, code=1)
    convert = [stratawave, "convert", "--quiet"]
    importing = [tools / "SEGYImport", "--compression-method", "None", "--vdsfile", vds, cube]
    times: dict[str, list[float]] = {name: [] for name in ("cp", "in", "out", "vds in", "vds out")}
    for _ in range(_REPEATS if gigabytes < 5 else 2):
        times["cp"].append(peers.timed(["cp", "--reflink=never", cube, copy], copy, warm=cube))
        _scratch.remove(copy)
        times["in"].append(peers.timed([*convert, cube, store], store, warm=cube))
        times["out"].append(peers.timed([*convert, store, copy], copy, warm=store))
        _scratch.remove(store)
        _scratch.remove(copy)
        times["vds in"].append(peers.timed(importing, vds, warm=cube))
        exporting = [tools / "SEGYExport", "--url", vds, copy]
        times["vds out"].append(peers.timed(exporting, copy, warm=vds))
        _scratch.remove(vds)
        _scratch.remove(copy)
    best = {name: min(own) for name, own in times.items()}
    peers.row(f"Import, {gigabytes:g} GB", best["in"], "OpenVDS", best["vds in"])
    print(f"| The same | {best['in'] / best['cp']:.1f} x the time of `cp` ({best['cp']:.1f} s) |")
    peers.row(f"Export, {gigabytes:g} GB", best["out"], "OpenVDS", best["vds out"])


def main(*sizes: str) -> None:
    """Print the rows for these sizes in GB."""
    gigabytes = [float(size) for size in sizes] or [1, 10]
    stratawave, tools = peers.install("stratawave") / "stratawave", peers.install("openvds")
    with _scratch.folder(3.5 * max(gigabytes)) as folder:
        for size in gigabytes:
            compare(folder, size, stratawave, tools)


if __name__ == "__main__":
    main(*sys.argv[1:])
