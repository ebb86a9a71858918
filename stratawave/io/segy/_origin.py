"""What a dataset remembers of the SEG-Y file that it came from, so that export loses nothing."""

import base64
import json
from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr

from stratawave.io.segy import _fields as fields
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

    # Records that were made before these fields existed get the defaults.
    #: The word that each coordinate came from, as in "189:int32".
    words: dict[str, str] | None = None
    #: Whether a midpoint that no word states lies halfway between source and receiver.
    midway: bool = False
    #: The unit of the positions, if they were angles.
    angle: str | None = None
    #: Each pair of sample count and interval in the source's trace headers, as one number.
    stated: list[int] | None = None
    #: Whether NaNs that were in the file can be told from others.
    marked_nans: bool = False
    #: Whether the data is in depth, and the traces' identification codes do not say so.
    uncoded_depth: bool = False
    #: Whether the samples have had their weighting factors applied.
    weighted: bool = False
    #: Whether the traces differed in length.
    ragged: bool = False

    def describes(self, dim: str, start: float, interval: float, size: int) -> bool:
        """Whether the kept headers still give this vertical axis."""
        own = self.sampling
        same = np.allclose([start, interval], [own.start, own.interval], rtol=1e-9, atol=1e-9)
        return same and (dim, size) == (own.dim, own.size) and not (self.overridden or self.ragged)

    def knows(self, headers: np.ndarray) -> np.ndarray:
        """Flag the trace headers whose sampling words are like those of the source."""
        if self.stated is not None:
            return np.isin(fields.SAMPLING.get(headers, self.order), [0, *self.stated])
        usual = fields.SAMPLES.get(headers, self.order) == self.samples % 2**16
        # Without delays of their own the headers may be junk, and then nothing can be told.
        return usual | (not self.sampling.own_delays)

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=lambda raw: base64.b64encode(raw).decode())

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Origin | None":
        if ATTRIBUTE not in dataset.attrs:
            return None
        stored = json.loads(dataset.attrs[ATTRIBUTE])
        raw = {name: base64.b64decode(stored[name]) for name in ("file_header", "trailer")}
        return cls(**stored | raw | {"sampling": Sampling(**stored["sampling"])})
