"""Every benchmark, each in a fresh process, as the table in docs/performance.md."""

import subprocess
import sys

_NAMES = (
    "openvds",
    "peers",
    "store",
    "object_store",
    "thin_beds",
    "structure",
    "tracking",
    "thickness",
    "statics",
    "land",
    "field_corrections",
    "gravity",
    "gridding",
    "scale",
    "engine",
    "start_up",
    "many_files",
    "ragged",
    "viewer",
)

print("| Work | Measured |\n|---|---|", flush=True)
for name in sys.argv[1:] or _NAMES:
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
