"""The pull of the hills and valleys around each station, which a Bouguer slab leaves out."""

from stratawave.io.grids._terrain._correction import terrain_correction as terrain_correction
from stratawave.io.grids._terrain._estimate import terrain_matters as terrain_matters
