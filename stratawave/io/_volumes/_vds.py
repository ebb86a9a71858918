"""OSDU's VDS, as a single file, through OpenVDS."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from stratawave.errors import InputError
from stratawave.io._location import Source
from stratawave.io._volumes._volume import Volume, reading
from stratawave.io.segy import decode

_SURVEY, _LIVE = "SurveyCoordinateSystem", "Trace"


def describe(source: Source) -> Volume:
    """Read the layout."""
    if not source.location.is_local:
        raise InputError(f"OpenVDS cannot read the file {source.location} at a URL. Download it.")
    with _opened(source) as (openvds, handle):
        layout = openvds.getLayout(handle)
        # OpenVDS counts its axes from the fastest.
        axes = [layout.getAxisDescriptor(at) for at in range(layout.getDimensionality())][::-1]
        names = [axis.name.lower() for axis in axes]
        if sorted(names[:-1]) != ["crossline", "inline"]:
            raise InputError(
                f"{source.location.name} has the axes {', '.join(map(repr, names))}, but only a "
                "3-D stack is read from VDS. Convert it with SEGYExport, which comes with OpenVDS."
            )
        order = (names.index("inline"), names.index("crossline"), 2)
        axes = [axes[at] for at in order]
        starts = [axis.coordinateMin for axis in axes]
        steps = [
            (axis.coordinateMax - axis.coordinateMin) / max(axis.numSamples - 1, 1) for axis in axes
        ]
        stated = {
            (key.category, key.name): layout.getMetadata(key.category, key.name, key.type)
            for key in layout.getMetadataKeys()
            if key.category in (_SURVEY, "SEGY")
        }
        vectors = ("Origin", "InlineSpacing", "CrosslineSpacing")
        origin, *spacings = (np.array(stated.get((_SURVEY, name), (0, 0))) for name in vectors)
        channels = [layout.getChannelName(at) for at in range(layout.getChannelCount())]
        live = channels.index(_LIVE) if _LIVE in channels else None
        return Volume(
            f"VDS, {layout.getChannelFormat(0).name.removeprefix('Format_')} samples",
            tuple(axis.numSamples for axis in axes),
            (int(layout.getLayoutDescriptor().brickSize.name.rpartition("_")[2]),) * 3,
            tuple(starts),
            tuple(steps),
            axes[2].unit,
            stated.get((_SURVEY, "Unit"), ""),
            np.vstack([origin + np.dot(starts[:2], spacings), np.c_[steps[:2]] * spacings]),
            partial(_read, source, order, live),
            None if live is None else partial(_read_live, source, order, live),
            decode(bytes(stated.get(("SEGY", "TextHeader"), b""))[:3200]),
        )


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[tuple[Any, Any]]:
    with reading(source, "VDS"):
        import openvds

        source.check_unchanged()
        with openvds.open(source.location.url, "") as handle:
            yield openvds, handle


def _read(source: Source, order: Sequence[int], live: int | None, *window: slice) -> np.ndarray:
    with _opened(source) as opened:
        values = _request(*opened, order, 0, window)
        if live is not None:
            values[_request(*opened, order, live, (*window[:2], slice(0, 1)))[..., 0] == 0] = np.nan
    return values


def _read_live(source: Source, order: Sequence[int], live: int, *window: slice) -> np.ndarray:
    with _opened(source) as opened:
        return _request(*opened, order, live, (*window, slice(0, 1)))[..., 0] != 0


def _request(
    openvds: Any, handle: Any, order: Sequence[int], channel: int, window: Sequence[slice]
) -> np.ndarray:
    own = [window[at] for at in order]
    low, high = [each.start for each in own[::-1]], [each.stop for each in own[::-1]]
    has_blanks = not channel and openvds.getLayout(handle).isChannelUseNoValue(0)
    request = openvds.getAccessManager(handle).requestVolumeSubset(
        low,
        high,
        channel=channel,
        format=openvds.VolumeDataFormat.Format_U8
        if channel
        else openvds.VolumeDataFormat.Format_R32,
        replacementNoValue=np.nan if has_blanks else None,
    )
    return request.data.reshape([each.stop - each.start for each in own]).transpose(order)
