"""What the reader of each format finds out."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from stratawave.errors import InputError, StratawaveError, printable
from stratawave.io._location import Source


@dataclass(frozen=True)
class Volume:
    """Its axes are inline, crossline and sample, each in the file's direction."""

    format: str
    shape: tuple[int, ...]
    brick: tuple[int, ...]
    #: The first label, and the step, along each axis.
    starts: tuple[float, ...]
    steps: tuple[float, ...]
    #: Of the samples' axis, and of positions, as the file spells them. Empty if it does not say.
    sample_unit: str
    position_unit: str
    #: X and Y of the first trace, and their change from one inline and one crossline to the next.
    grid: np.ndarray
    #: Gives the samples within a slice of each axis.
    read: Callable[..., np.ndarray]
    #: Gives the live flags within a slice of inlines and one of crosslines, if the file has any.
    read_live: Callable[..., np.ndarray] | None = None
    text_header: str = ""


@contextlib.contextmanager
def reading(source: Source, kind: str) -> Iterator[None]:
    """Report a missing library, and whatever one raises on a damaged file."""
    try:
        yield
    except (StratawaveError, MemoryError):
        raise
    except ImportError:
        raise InputError(
            f"{source.location.name} is a {kind} file. To read it, install the extra "
            f"`{kind.lower()}`, on a cluster's workers too."
        ) from None
    except Exception as error:
        detail = printable(str(error) or type(error).__name__)[:60].rstrip(". ")
        raise InputError(
            f"{source.location.name} cannot be read as {kind}: {detail}. If it is damaged, copy "
            "or export it again."
        ) from error
