"""Files and stores, reached through `stratawave.open` and `stratawave.save`."""

__all__: list[str] = []
