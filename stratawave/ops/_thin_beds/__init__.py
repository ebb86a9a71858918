"""Thin beds in the à trous domain: bands, instantaneous attributes, spectral decomposition."""

from stratawave.ops._thin_beds._atrous import atrous, inverse_atrous
from stratawave.ops._thin_beds._attributes import instantaneous, thin_beds
from stratawave.ops._thin_beds._spectral import spectral_decomposition
from stratawave.ops._thin_beds._whiten import whiten

__all__ = [
    "atrous",
    "instantaneous",
    "inverse_atrous",
    "spectral_decomposition",
    "thin_beds",
    "whiten",
]
