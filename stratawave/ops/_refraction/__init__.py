"""Refraction statics: first breaks, the delay time of each station, and the statics they imply."""

from stratawave.ops._refraction._breaks import first_breaks as first_breaks
from stratawave.ops._refraction._statics import refraction_statics as refraction_statics
