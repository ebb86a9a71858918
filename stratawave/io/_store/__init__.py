"""The Zarr store. Its layout is a promise to users: see docs/store.md."""

from stratawave.io._store._arrays import as_stored as as_stored
from stratawave.io._store._damage import lacking as lacking
from stratawave.io._store._damage import lost as lost
from stratawave.io._store._find import is_store as is_store
from stratawave.io._store._fingerprint import fingerprint as fingerprint
from stratawave.io._store._format import PARTIAL as PARTIAL
from stratawave.io._store._names import can_name_array as can_name_array
from stratawave.io._store._read import open_store as open_store
from stratawave.io._store._rounding import MaxError as MaxError
from stratawave.io._store._rounding import check_max_error as check_max_error
from stratawave.io._store._write import StoreSink as StoreSink
from stratawave.io._store._zarr_array import ZarrArray as ZarrArray
