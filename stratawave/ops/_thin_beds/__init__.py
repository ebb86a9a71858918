"""Thin beds in the à trous domain: bands, instantaneous attributes, spectral decomposition."""

from stratawave.ops._thin_beds._atrous import atrous as atrous
from stratawave.ops._thin_beds._atrous import inverse_atrous as inverse_atrous
from stratawave.ops._thin_beds._attributes import instantaneous as instantaneous
from stratawave.ops._thin_beds._attributes import thin_beds as thin_beds
from stratawave.ops._thin_beds._spectral import spectral_decomposition as spectral_decomposition
from stratawave.ops._thin_beds._whiten import whiten as whiten
