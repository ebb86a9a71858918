"""Velocity analysis: semblance on supergathers, and picks that `nmo` takes."""

from stratawave.ops._velocity._check import check_velocity as check_velocity
from stratawave.ops._velocity._picks import pick_velocity as pick_velocity
from stratawave.ops._velocity._spectrum import velocity_spectrum as velocity_spectrum
