"""Links between the peaks of neighbouring traces, each with a vote from -0.5 to 1.

The constants were chosen on a real volume of a reef, on Parihaka, on the Penobscot line, and on the
first ten seeds of `examples/tracking_scenes.py`.
"""

import numpy as np

from stratawave._core.jit import inline, jit
from stratawave.ops._tracking._peaks import ABOVE, BELOW, EVENT, Peaks, correlation, products

#: Dead traces in a row that a link may cross.
MOST_DEAD = 5
#: How far a neighbour's peak may lie from where the dip puts it, in periods.
LAG = 0.25
#: A vote falls to 0 at these correlations: of the event, and of the layers above or below it,
#: whichever match better. At an unconformity or a channel, only one side does.
_EVENT, _LAYERS = 0.6, 0.5
#: Across a fault, the event often meets another that looks the same, but the layers around it then
#: match better at another peak. So many are tried each way, and a link that loses votes against.
_RIVALS, _AGAINST = 2, -0.5
#: The vote is 0, and 1, where (rival's misfit - own misfit) / their sum is this.
_LEADS = 0.05, 0.38


def find_links(
    peaks: Peaks,
    live: np.ndarray,
    barred: np.ndarray,
    axis: int,
    dip: np.ndarray,
    period: float,
    least: float,
    skipped: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `(2, links)` peaks that are linked along `axis`, their votes, and their correlations.

    A link goes over `skipped` live traces.
    `live` and `barred` are maps of the window. Only peaks that correlate by `least` vote in favour.
    """
    following, distances = _following(live, barred, axis, skipped)
    slopes = np.nan_to_num(dip[*np.divmod(peaks.traces, live.shape[1]), peaks.times.astype(int)])
    starts = np.cumsum(np.bincount(peaks.traces + 1, minlength=live.size + 1))
    partners, votes = np.full(slopes.size, -1), np.zeros((2, slopes.size), np.float32)
    _link(peaks, starts, following, distances, slopes, LAG * period, least, partners, votes)
    own = np.flatnonzero(partners >= 0)
    return np.array([own, partners[own]]), votes[0, own], votes[1, own]


def _following(
    live: np.ndarray, barred: np.ndarray, axis: int, skipped: int
) -> tuple[np.ndarray, np.ndarray]:
    """The number of each trace's neighbour, or -1; and how many traces away it is."""
    following, distances = np.full(live.shape, -1), np.zeros(live.shape)
    numbers, found, apart = (
        each.swapaxes(0, axis)
        for each in (np.arange(live.size).reshape(live.shape), following, distances)
    )
    live, barred = live.swapaxes(0, axis), barred.swapaxes(0, axis)
    passed, is_open = np.zeros(live.shape, int), live.copy()
    for step in range(1, min(MOST_DEAD + 2, len(live))):
        is_open[:-step] &= ~barred[step - 1 : -1]
        passed[:-step] += live[step:]
        arrives = is_open[:-step] & (passed[:-step] > skipped)
        found[:-step][arrives], apart[:-step][arrives] = numbers[step:][arrives], step
        is_open[:-step] &= ~arrives
    return following.ravel(), distances.ravel()


@inline
def _nearest(times: np.ndarray, start: int, stop: int, time: float, lag: float) -> int:
    best = -1
    for peak in range(start, stop):
        if abs(times[peak] - time) <= lag:
            best, lag = peak, abs(times[peak] - time)
    return best


@inline
def _misfit(above: tuple[float, float, float], below: tuple[float, float, float]) -> float:
    return 1.001 - correlation((above[0] + below[0], above[1] + below[1], above[2] + below[2]))


@jit
def _link(
    peaks: Peaks,
    starts: np.ndarray,
    following: np.ndarray,
    distances: np.ndarray,
    slopes: np.ndarray,
    lag: float,
    least: float,
    partners: np.ndarray,
    votes: np.ndarray,
) -> None:
    """Link two peaks if each is the other's nearest along the dip."""
    times, shapes, traces = peaks.times, peaks.waveforms, peaks.traces
    for peak, trace in enumerate(traces):
        other, distance = following[trace], distances[trace]
        if other < 0:
            continue
        ahead = times[peak] + distance * slopes[peak]
        partner = _nearest(times, starts[other], starts[other + 1], ahead, lag)
        back = times[partner] - distance * slopes[partner]
        if partner < 0 or _nearest(times, starts[trace], starts[trace + 1], back, lag) != peak:
            continue
        event = correlation(products(shapes, peak, shapes, partner, EVENT))
        above = products(shapes, peak, shapes, partner, ABOVE)
        below = products(shapes, peak, shapes, partner, BELOW)
        layers = max(correlation(above), correlation(below))
        vote = max(min((event - _EVENT) / (1 - _EVENT), (layers - _LAYERS) / (1 - _LAYERS)), 0.0)
        if min(event, (peaks.correlations[peak] + peaks.correlations[partner]) / 2) < least:
            vote = 0.0
        own, rival = _misfit(above, below), 2.0
        # Layers that match as well as this leave no room for a rival.
        for one, two in ((peak, partner), (partner, peak)):
            first, stop = starts[traces[two]], starts[traces[two] + 1] if own > 0.015 else 0
            for third in range(max(two - _RIVALS, first), min(two + _RIVALS + 1, stop)):
                if third != two:
                    above = products(shapes, one, shapes, third, ABOVE)
                    rival = min(rival, _misfit(above, products(shapes, one, shapes, third, BELOW)))
        lead = ((rival - own) / (rival + own) - _LEADS[0]) / (_LEADS[1] - _LEADS[0])
        partners[peak] = partner
        votes[0, peak], votes[1, peak] = max(min(vote, lead), _AGAINST), event
