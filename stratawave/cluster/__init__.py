"""Dask schedulers from a description. Users call `stratawave.connect`."""

from stratawave.cluster._connect import check_description as check_description
from stratawave.cluster._connect import connect as connect

__all__: list[str] = []
