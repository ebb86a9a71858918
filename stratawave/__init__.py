"""Out-of-core wavelet methods for seismic volumes and gravity grids."""

import lazy_loader as _lazy_loader

from stratawave import _side_files

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

_side_files.provide("stratawave.io.tables")
