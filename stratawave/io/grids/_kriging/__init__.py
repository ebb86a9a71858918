"""Kriging of scattered stations, in windows, with a covariance fitted to the stations."""

from stratawave.io.grids._kriging._covariance import Stations as Stations
from stratawave.io.grids._kriging._levels import fit_shifts as fit_shifts
from stratawave.io.grids._kriging._outliers import fit_without_outliers as fit_without_outliers
from stratawave.io.grids._kriging._surface import Surface as Surface
