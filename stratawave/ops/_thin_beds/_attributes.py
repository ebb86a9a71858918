"""Instantaneous attributes, of the trace itself or of one à trous band."""

from collections.abc import Sequence
from functools import partial
from typing import Literal, get_args

import numpy as np
import xarray as xr

from stratawave._core.options import WaveletName
from stratawave._core.previews import Control, Sampling, Setting, Tool, choice
from stratawave.errors import ParameterError, check_choice
from stratawave.model import Data, check_number
from stratawave.ops._operator import operator, previewed
from stratawave.ops._thin_beds import _bands, _fused
from stratawave.ops._thin_beds._bands import Band, Kind, Mode
from stratawave.ops._traces import Output, Traces, select_traces

Attribute = Literal[
    "envelope",
    "phase",
    "cosine_phase",
    "frequency",
    "weighted_frequency",
    "thin_bed_indicator",
    "bandwidth",
    "sweetness",
]
BandAttribute = Literal["band", Attribute]


def _controls(_: Sampling) -> list[Control]:
    return [choice("attribute", "Attribute", *get_args(Attribute))]


def _band_controls(_: Sampling) -> list[Control]:
    wavelets = "haar db2 db3 db4 db6 db8 sym4 sym8 coif1 coif2 bior2.2"
    return [
        choice("attribute", "Attribute", *get_args(BandAttribute)),
        Control("wavelet", "Wavelet", "db2", wavelets.split()),
        Control("level", "Level", 1, span=(1, 5, 1)),
        choice("band", "Band", "detail", "approximation"),
        choice("denoise", "Denoise", False, True),
    ]


def _setting(_: str, attribute: str, **others: object) -> Setting:
    return {**others, "attributes": [attribute]}, attribute


@previewed(Tool("instantaneous", "Instantaneous", "traces", _controls, _setting, rank=1))
@operator
def instantaneous(
    data: Data,
    *,
    attributes: Sequence[Attribute] = ("envelope", "phase", "frequency"),
    window: float = 50.0,
    variable: str | None = None,
) -> xr.Dataset:
    """Compute the instantaneous attributes of each trace, such as its envelope and phase.

    Gives one variable for each name in `attributes`:

    - `envelope`, in the units of the data;
    - `phase`, in radians, and `cosine_phase`;
    - `frequency`, in Hz, which is valid up to Nyquist;
    - `weighted_frequency`, the frequency's mean over `window` ms, weighted by the envelope;
    - `thin_bed_indicator`, the difference of those two frequencies;
    - `bandwidth`, in Hz, the envelope's relative rate of change over 2 pi;
    - `sweetness`, the envelope over the root of the frequency.

    In depth, frequencies are in cycles per 1000 of the axis's unit.

    >>> cube = sw.synthetic.cube(inlines=4, crosslines=5)
    >>> result = sw.ops.instantaneous(cube, attributes=["envelope", "sweetness"])
    """
    names = _check_names(attributes, get_args(Attribute))
    return _map(select_traces(data, variable), names, _bands.whole_trace(), window, denoise=False)


@previewed(Tool("thin_beds", "Thin beds", "traces", _band_controls, _setting))
@operator
def thin_beds(
    data: Data,
    *,
    wavelet: WaveletName = "db2",
    level: int = 1,
    band: Kind = "detail",
    attributes: Sequence[BandAttribute] = ("band", "envelope", "phase", "frequency"),
    denoise: bool = False,
    mode: Mode = "symmetric",
    window: float = 50.0,
    variable: str | None = None,
) -> xr.Dataset:
    """Sharpen seismic data by keeping one high wavelet band, and compute that band's attributes.

    The band at `level=1` separates reflections that merge in the input, but it is also the
    noisiest. `level=2` is an octave lower, and `denoise` shrinks the band by the white noise
    measured in each trace. `band="approximation"` takes what is left below the band instead.
    `wavelet` and `mode` are as in `atrous`, and `window` is as in `instantaneous`.

    Gives one variable for each name in `attributes`: "band" for the band itself, and any of those
    of `instantaneous`.

    >>> cube = sw.synthetic.cube(inlines=4, crosslines=5)
    >>> result = sw.ops.thin_beds(cube, attributes=["band", "phase"], denoise=True)
    """
    names = _check_names(attributes, get_args(BandAttribute))
    check_choice("value of denoise", denoise, (False, True))
    traces = select_traces(data, variable)
    designed = _bands.design(wavelet, level, band, mode, traces.size, np.float32)
    return _map(traces, names, designed, window, denoise, f"{wavelet} {band} {level}")


def _check_names(attributes: Sequence[str], known: Sequence[str]) -> list[str]:
    names = [attributes] if isinstance(attributes, str) else list(attributes or ())
    if not names:
        raise ParameterError(f"attributes is empty. Choose from: {', '.join(known)}.")
    for name in names:
        check_choice("attribute", name, known)
    return list(dict.fromkeys(names))


def _map(
    traces: Traces, names: list[str], band: Band, window: float, denoise: bool, title: str = ""
) -> xr.Dataset:
    hertz = traces.frequency_units
    described = {
        "band": (f"Band, {title}", traces.units),
        "envelope": ("Envelope", traces.units),
        "phase": ("Instantaneous phase", "rad"),
        "cosine_phase": ("Cosine of phase", "1"),
        "frequency": ("Instantaneous frequency", hertz),
        "weighted_frequency": ("Envelope-weighted frequency", hertz),
        "thin_bed_indicator": ("Thin-bed indicator", hertz),
        "bandwidth": ("Instantaneous bandwidth", hertz),
        "sweetness": ("Sweetness", None),
    }
    half_window = min(
        max(traces.samples_in(check_number("window", window, above=0) / 2), 1), traces.size
    )
    kernel = partial(
        _fused.attributes,
        names=names,
        band=band,
        rate=traces.rate,
        half_window=half_window,
        denoise=denoise,
    )
    return traces.map(kernel, [Output(name, *described[name]) for name in names])
