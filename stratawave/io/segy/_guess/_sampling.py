"""The vertical axis: time or depth, its interval, and where each trace starts on it."""

from dataclasses import dataclass

import numpy as np

from stratawave import model
from stratawave.errors import InputError, option
from stratawave.io.segy import _fields as fields
from stratawave.io.segy._fields import Field
from stratawave.io.segy._guess._domain import guess_domain
from stratawave.io.segy._guess._headers import Headers
from stratawave.io.segy._options import Options

#: Differing delays may lengthen the axis to this many times a trace, or by `_MOST_PADDING`.
_MOST_STRETCH, _MOST_PADDING = 20, 20_000


@dataclass(frozen=True)
class Sampling:
    """The axis that all traces share. With `staggered`, each covers its own part of it."""

    dim: str
    units: str
    start: float
    interval: float
    size: int
    staggered: bool
    #: Whether the headers' delays hold, rather than one that the user gave.
    own_delays: bool
    time_scalar: bool

    def values(self) -> np.ndarray:
        # Rounding lets sel(time=0.3) find the sample that 3 * 0.1 stands for.
        return np.round(self.start + self.interval * np.arange(self.size), 9)

    def shifts(self, headers: np.ndarray, order: str) -> np.ndarray:
        """The sample of the axis at which each trace starts."""
        scalar = fields.TIME_SCALAR.get(headers, order) * self.time_scalar
        delays = fields.scale(fields.DELAY.get(headers, order), fields.time_scalar(scalar))
        return np.rint((delays - self.start) / self.interval).astype(np.int64)


def guess_sampling(headers: Headers, options: Options) -> Sampling:
    """The vertical axis of the file."""
    dim = options.domain or guess_domain(headers)
    interval = options.sample_interval or _interval(headers, dim)
    feet = headers.of_file(fields.MEASUREMENT) == fields.FEET
    units = "ms" if dim == model.TIME else "ft" if feet else "m"
    scaled = options.delay is None and _has_time_scalar(headers)
    delays = _delays(headers, scaled) if options.delay is None else np.array([options.delay])
    start, samples = float(delays[0]), headers.layout.samples
    steps = (delays - start) / interval
    if steps[-1] > max(_MOST_STRETCH * samples, _MOST_PADDING):
        raise InputError(
            f"{headers.layout.name}: the traces' delays run from {start:g} to "
            f"{delays[-1]:g} {units}, too far apart to share an axis. Pass {option(delay=0)} to "
            "ignore them."
        )
    if len(delays) > 1:
        headers.notes.append(
            f"Delays differ between traces ({start:g} to {delays[-1]:g} {units}, byte 109): each "
            "trace lies at its own delay, with NaN before and after it."
        )
    if (misfit := np.abs(steps - np.rint(steps)).max() * interval) > 1e-6:
        headers.doubt(
            f"Delays differ by fractions of a sample, so traces move by up to {misfit:g} {units} "
            f"to the nearest sample. Pass {option(delay=0)} to ignore the delays."
        )
    size = samples + int(np.rint(steps[-1]))
    own_delays = options.delay is None and not headers.junk
    return Sampling(dim, units, start, interval, size, size > samples, own_delays, scaled)


def _live(headers: Headers, word: Field) -> np.ndarray:
    live = headers.live
    return headers[word][live] if live.any() else headers[word][:1]


def _has_time_scalar(headers: Headers) -> bool:
    """SU, and many files from before revision 1, keep other things in its bytes."""
    stated = _live(headers, fields.TIME_SCALAR)
    scalars = fields.time_scalar(stated)
    if headers.layout.is_su or ((scalars != stated) & (np.abs(stated) > 1)).any():
        return False
    revised = headers.of_file(fields.REVISION) or headers.of_file(fields.MINOR_REVISION)
    if not revised and ((scalars != 1) & (_live(headers, fields.DELAY) != 0)).any():
        headers.doubt(
            "The delay is scaled by byte 215, which revision 0 does not define. If that is "
            f"wrong, pass {option(delay='MS')}."
        )
    return True


def _delays(headers: Headers, scaled: bool) -> np.ndarray:
    """The distinct delays of the live traces, ascending."""
    scalar = fields.time_scalar(_live(headers, fields.TIME_SCALAR) * scaled)
    stated = _live(headers, fields.DELAY)
    delays = [fields.scale(np.unique(stated[scalar == each]), each) for each in np.unique(scalar)]
    return np.unique(np.concatenate(delays))


def _interval(headers: Headers, dim: str) -> float:
    in_file = int(headers.of_file(fields.FILE_INTERVAL))
    stated = headers.sampled(fields.INTERVAL)
    stated = stated[~np.isin(headers.sampled(fields.TRACE_KIND), headers.masked_codes)]
    values, counts = np.unique(stated[stated != 0], return_counts=True)
    in_traces = int(values[counts.argmax()]) if values.size else 0
    remedy = option(sample_interval="MS")
    if values.size > 1:
        headers.doubt(
            f"Trace headers give intervals from {values[0]} to {values[-1]} microseconds, but all "
            f"traces are read at one. If it is the wrong one, pass {remedy}."
        )
    extended = headers.of_file(fields.LONG_INTERVAL)
    if headers.of_file(fields.REVISION) == 2 and 1e-6 < extended < 1e9:
        headers.notes.append("The sample interval is revision 2's extended one (byte 3273).")
        return extended / 1000
    if headers.layout.is_su and headers.layout.count == in_traces == 1:
        # PASSCAL's sign that the interval needs the four bytes that it has elsewhere.
        return max(int(headers.sampled(fields.PASSCAL_INTERVAL)[0]), 1) / 1000
    # Above 32,767 a word is either a long interval or a negative number; round ones are real.
    usable = [
        value
        for value in (in_file, in_traces)
        if 0 < value < 2**15 or (value and value % 10 == 0) or value == in_file == in_traces > 0
    ]
    if not usable:
        raise InputError(
            f"{headers.layout.name} gives no usable sample interval, in its binary header or in "
            f"its trace headers. Pass {remedy}."
        )
    if len(set(usable)) > 1:
        headers.doubt(
            f"The binary header gives a sample interval of {in_file} microseconds, and the trace "
            f"headers {in_traces}. The first is used; if it is wrong, pass {remedy}."
        )
    elif in_file != in_traces and not headers.layout.is_su:
        where = "binary header" if usable[0] == in_file else "trace headers"
        headers.notes.append(f"The sample interval is from the {where}, the only usable one.")
    if dim == model.DEPTH and usable[0] <= fields.MOST_WHOLE_DEPTH_STEP:
        headers.notes.append(
            f"A depth step of {usable[0]} is taken as whole units, not thousandths."
        )
        return float(usable[0])
    return usable[0] / 1000
