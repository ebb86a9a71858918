"""The generated surveys that `stratawave demo` leaves, in the forms that field data comes in."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import stratawave as sw

#: Where the gravity survey's south-west corner lies in UTM zone 33N.
GRAVITY_ORIGIN = (500_000, 4_100_000)
#: The row of the gravity station that was misread, and its error in mGal.
BLUNDER, _BLUNDER_SIZE = 150, 0.2
_STATION_NOISE = 0.003


def layers() -> xr.Dataset:
    return sw.synthetic.cube(inlines=60, crosslines=200, samples=200, noise=0.02)


def channel() -> xr.Dataset:
    return sw.synthetic.channel(inlines=80, crosslines=110, signal_to_noise=10)


def land_line() -> xr.Dataset:
    return sw.synthetic.land_survey(80, max_static=10, moveout=0, signal_to_noise=3, velocity=2500)


def save_shots(path: str, *, overwrite: bool) -> None:
    """Write the land line shot by shot, as it was recorded."""
    with tempfile.TemporaryDirectory() as folder:
        by_cdp = Path(folder, "gathers.sgy")
        sw.save(land_line(), by_cdp, progress=False)
        shots = sw.open(by_cdp, gather="shot")
        sw.save(shots, path, sort=True, overwrite=overwrite, progress=False)


def prisms() -> xr.Dataset:
    return sw.synthetic.prisms(rotation=20, depth=(4, 14), density=-1000)


def stations() -> pd.DataFrame:
    """Readings over the prisms, about 4 m apart on lines 5 m apart, with noise and one blunder."""
    random = np.random.default_rng(0)
    planned = np.mgrid[55:156:4, 55:161:5].reshape(2, -1)
    east, north = (planned + random.uniform(-1, 1, planned.shape)).round(1)
    places = {"easting": xr.DataArray(east), "northing": xr.DataArray(north)}
    bouguer = prisms()["gravity"].compute().interp(places).values
    bouguer += random.normal(0, _STATION_NOISE, bouguer.size)
    bouguer[BLUNDER] += _BLUNDER_SIZE
    return pd.DataFrame(
        {
            "easting": east + GRAVITY_ORIGIN[0],
            "northing": north + GRAVITY_ORIGIN[1],
            "bouguer_mgal": bouguer.round(4),
        }
    )
