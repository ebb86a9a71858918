"""Post-stack volumes in the bricked formats of other programs, read through optional libraries."""

from stratawave.io._volumes._open import is_volume as is_volume
from stratawave.io._volumes._open import open_volume as open_volume
