"""What a dataset remembers of the SEG-Y file that it came from, so that export loses nothing."""

import base64
import json
from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr

from stratawave.io.segy._guess import Sampling

ATTRIBUTE = "segy"


@dataclass(frozen=True)
class Origin:
    """Part of the store's format: see docs/store.md before changing it."""

    #: Text, binary and extended text headers; empty for SU.
    file_header: bytes
    trailer: bytes
    order: str
    format: int
    samples: int
    count: int
    sampling: Sampling
    #: The header byte that each dimension's labels came from.
    key_bytes: dict[str, int]
    dims: list[str]
    #: What the user gave in place of the headers' own.
    coordinate_scalar: float | None
    unnormalised: bool
    #: Whether an option took the place of what the headers say of the vertical axis.
    overridden: bool

    def describes(self, dim: str, start: float, interval: float, size: int) -> bool:
        """Whether the kept headers still give this vertical axis."""
        own = self.sampling
        same = np.allclose([start, interval], [own.start, own.interval], rtol=1e-9, atol=1e-9)
        return same and (dim, size) == (own.dim, own.size) and not self.overridden

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=lambda raw: base64.b64encode(raw).decode())

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Origin | None":
        if ATTRIBUTE not in dataset.attrs:
            return None
        stored = json.loads(dataset.attrs[ATTRIBUTE])
        raw = {name: base64.b64decode(stored[name]) for name in ("file_header", "trailer")}
        return cls(**stored | raw | {"sampling": Sampling(**stored["sampling"])})
