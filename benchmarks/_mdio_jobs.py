"""The peers' benchmark as MDIO does it. Runs in MDIO's own environment."""

import os
import sys

# Without the file headers in the store, MDIO cannot export.
os.environ["MDIO__IMPORT__SAVE_SEGY_FILE_HEADER"] = "true"

from mdio import mdio_to_segy, segy_to_mdio
from mdio.builder.template_registry import get_template
from segy.standards import get_segy_standard


def to_zarr(source: str, target: str) -> None:
    segy_to_mdio(get_segy_standard(1.0), get_template("PostStack3DTime"), source, target)


def to_segy(source: str, target: str) -> None:
    mdio_to_segy(get_segy_standard(1.0), source, target)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
