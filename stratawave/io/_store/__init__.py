"""The Zarr store. Its layout is a promise to users: see docs/store.md."""

from stratawave.io._store._format import PARTIAL, without_marks
from stratawave.io._store._read import open_store, refuse_unfinished
from stratawave.io._store._write import StoreSink

__all__ = ["PARTIAL", "StoreSink", "open_store", "refuse_unfinished", "without_marks"]
