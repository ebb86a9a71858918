"""The Zarr store. Its layout is a promise to users: see docs/store.md."""

from stratawave.io._store._arrays import as_stored, can_name_array
from stratawave.io._store._find import is_store
from stratawave.io._store._format import PARTIAL
from stratawave.io._store._read import open_store
from stratawave.io._store._rounding import MaxError, check_max_error
from stratawave.io._store._write import StoreSink

__all__ = [
    "PARTIAL",
    "MaxError",
    "StoreSink",
    "as_stored",
    "can_name_array",
    "check_max_error",
    "is_store",
    "open_store",
]
