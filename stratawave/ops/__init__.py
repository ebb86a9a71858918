"""Lazy operators on seismic data and grids."""

import lazy_loader as _lazy_loader

#: Offered to the layers above, but neither public nor steps of a recipe.
_INTERNAL = {"horizon_on"}

__getattr__, _, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in _INTERNAL]


def __dir__() -> list[str]:
    return __all__
