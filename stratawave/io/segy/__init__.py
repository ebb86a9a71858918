"""SEG-Y and Seismic Unix files.

Opening runs one way: `_guess` decides the layout, the sampling and the geometry, and `_read`
turns those decisions into lazy arrays. `_write` reverses it.
"""

__all__: list[str] = []
