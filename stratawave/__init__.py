"""Out-of-core wavelet methods for seismic volumes and gravity grids."""

import sys as _sys
import types as _types

import lazy_loader as _lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


class _Package(_types.ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        # Importing the package `stratawave.view` must not hide the function of that name.
        if name != "view" or not isinstance(value, _types.ModuleType):
            super().__setattr__(name, value)


_sys.modules[__name__].__class__ = _Package
