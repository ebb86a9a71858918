"""Raw land shots over flat reflectors, under hills and a weathering of uneven thickness.

Under the weathering lies rock whose velocity may change along the survey, and under that perhaps a
faster, level layer. Head waves follow the delay-time equation. Reflections cross the near surface
vertically, so their true static is known. Any relief in their stack is false.
"""

import numpy as np
import xarray as xr
from scipy import fft, ndimage

DATUM, ROCK = 300.0, 2000.0
_STATION, _INTERVAL, _SAMPLES, _PADDED = 25.0, 4.0, 400, 512
_FREQUENCIES = fft.rfftfreq(_PADDED, _INTERVAL / 1000)
#: A causal pulse of about 35 Hz: a sine that swells and dies away.
_TIME = np.arange(_PADDED) * _INTERVAL / 1000
_PULSE = fft.rfft(_TIME * np.exp(-_TIME / 0.011) * np.sin(2 * np.pi * 35 * _TIME))

SCENES = {
    "Flat": {},
    "Hills": {"relief": 60},
    "Weathering": {"weathering": 30},
    "Both, with ground roll and bad traces": {"relief": 60, "weathering": 20, "rough": True},
    "Two refractors": {"relief": 60, "weathering": 20, "deep": 3200},
    "A changing refractor": {"relief": 60, "weathering": 20, "change": 0.25},
    "Buried shots, off-end": {"relief": 60, "weathering": 20, "buried": True, "off_end": True},
    "3-D": {"relief": 60, "weathering": 20, "lines": 6, "stations": 48},
}


def shots(
    seed: int,
    *,
    relief: float = 0,
    weathering: float = 0,
    slow: float = 700,
    deep: float | None = None,
    change: float = 0,
    buried: bool = False,
    off_end: bool = False,
    rough: bool = False,
    lines: int = 1,
    stations: int = 128,
    breaks: float = 8,
    reflections: float = 1,
) -> xr.Dataset:
    """Shot gathers with `true_static` to `DATUM`, and the `ideal` stacked trace.

    `relief` and `weathering` are the ranges of the ground and of the weathering's thickness in m.
    `slow` and `deep` are the velocities of the weathering and of the level layer, and `change` is
    the range of the rock's, as a share. `breaks` and `reflections` are amplitudes.
    """
    random = np.random.default_rng(seed)
    shape = (stations, 4 * lines - 3)

    def surface(width: float) -> np.ndarray:
        values = ndimage.gaussian_filter(random.normal(size=np.add(shape, 100)), width)[
            50:-50, 50:-50
        ]
        return (values - values.mean()) / np.ptp(values)

    ground = DATUM + relief * (surface(8) + 0.1 * surface(1.5))
    thickness = 5 + 0.7 * weathering + weathering * (surface(11) + 0.15 * surface(1))
    rock = ROCK * (1 + change * surface(20))
    source, receiver = _layout(shape, off_end)
    offset = _STATION * np.hypot(*np.subtract(source, receiver))
    # A buried shot lies 3 m under the weathering.
    depth = (thickness[source] + 3) * buried
    ends = (
        (source, ground[source] - depth, thickness[source] * (not buried)),
        (receiver, ground[receiver], thickness[receiver]),
    )
    static = sum(1000 * (h / slow + (top - h - DATUM) / ROCK) for _, top, h in ends)
    path = np.linspace(source, receiver, 9).round().astype(int)
    slowness = np.mean(1 / rock[path[:, 0], path[:, 1]], axis=0)
    delays = sum(h * np.sqrt(slow**-2 - rock[at] ** -2) for at, _, h in ends)
    arrivals = [1000 * (offset * slowness + delays)]
    if not buried:
        arrivals.append(1000 * offset / slow)
    if deep:
        down = [np.sqrt(own**-2 - deep**-2) for own in (slow, ROCK)]
        delays = sum(h * down[0] + (top - h - (DATUM - 90)) * down[1] for _, top, h in ends)
        arrivals.append(1000 * (offset / deep + delays))

    times, strengths = random.uniform(250, 1500, 36), random.laplace(size=36)
    scatter = sum(random.normal(0, 1.5, shape)[end] for end in (source, receiver))
    spectra = sum(
        strength * _delayed(np.hypot(time, 1000 * offset / (1900 + 0.7 * time)) + static + scatter)
        for time, strength in zip(times, strengths, strict=True)
    )
    samples = _traces(spectra)
    samples *= reflections / samples[:, 75:350].std()
    fading = np.sqrt(200 / offset)[:, None]
    heads = _traces(sum(map(_delayed, arrivals)))
    samples += breaks * fading * heads / np.abs(fft.irfft(_PULSE)).max()
    noise = _traces(fft.rfft(random.normal(size=(offset.size, _PADDED))))
    samples += 0.5 * noise / noise.std()
    if rough:
        late = (_TIME[:_SAMPLES] - offset[:, None] / 450 - 0.08) / 0.07
        samples += 25 * fading * np.exp(-(late**2)) * np.sin(5.5 * late)
        kind = random.integers(33, size=shape)[receiver]
        samples[kind == 0] *= -1
        samples[kind == 1] = 0
        samples[kind == 2] = random.normal(0, 20, samples[kind == 2].shape)

    signed = offset * (np.sign(receiver[0] - source[0]) if lines == 1 else 1)
    headers = {"offset": signed, "source_depth": depth.round(1), "true_static": static + scatter}
    for name, end in (("source", source), ("receiver", receiver)):
        headers |= {f"{name}_x": 5e5 + _STATION * end[0], f"{name}_y": 4e6 + _STATION * end[1]}
        headers[f"{name}_elevation"] = ground[end].round(1)
    ideal = _traces(strengths @ _delayed(times)[None])[0]
    return _gathers(np.ravel_multi_index(source, shape), samples, headers).assign(
        ideal=("time", ideal)
    )


def _layout(shape: tuple[int, int], off_end: bool) -> tuple[tuple[np.ndarray, ...], ...]:
    """Each trace's source and receiver, as indices of the stations."""
    sources = np.mgrid[0 : shape[0] : 2 if shape[1] == 1 else 6, 0 : shape[1]].reshape(2, -1, 1)
    receivers = np.mgrid[0 : shape[0], 0 : shape[1] : 4].reshape(2, 1, -1)
    along, across = receivers - sources
    heard = (along > 0) & (along <= 36) if off_end else np.abs(along) <= 24
    shot, channel = np.nonzero(heard & ((along != 0) | (across != 0)))
    return tuple(sources[:, shot, 0]), tuple(receivers[:, 0, channel])


def _delayed(times: np.ndarray) -> np.ndarray:
    return np.exp(-2j * np.pi * np.outer(times / 1000, _FREQUENCIES))


def _traces(spectra: np.ndarray) -> np.ndarray:
    return fft.irfft(spectra * _PULSE, _PADDED)[:, :_SAMPLES]


def _gathers(shot: np.ndarray, samples: np.ndarray, headers: dict[str, np.ndarray]) -> xr.Dataset:
    folds = np.unique(shot, return_counts=True)[1]
    live = np.arange(folds.max()) < folds[:, None]

    def padded(values: np.ndarray) -> np.ndarray:
        table = np.full((*live.shape, *values.shape[1:]), np.nan, values.dtype)
        table[live] = values
        return table

    dims = ("gather", "trace")
    coords = {
        name: (dims, padded(own), {"units": "ms" if name == "true_static" else "m"})
        for name, own in headers.items()
    }
    coords |= {
        "gather": ("gather", np.arange(folds.size) + 1, {"kind": "shot"}),
        "time": ("time", _INTERVAL * np.arange(_SAMPLES), {"units": "ms"}),
        "trace_mask": (dims, live),
    }
    return xr.Dataset({"amplitude": ((*dims, "time"), padded(samples.astype(np.float32)))}, coords)


def static_relief(survey: xr.Dataset, static: xr.DataArray | float) -> float:
    """The range over the midpoints, in ms, of what these statics leave of the true ones."""
    left = (survey["true_static"] - static).reset_coords(drop=True).rename("left")
    table = survey.drop_dims("time").assign(left=left).to_dataframe().dropna()
    bins = table.groupby([table[f"source_{axis}"] + table[f"receiver_{axis}"] for axis in "xy"])[
        "left"
    ]
    means = bins.mean()[bins.size() >= bins.size().max() / 2]
    return float(np.ptp(np.percentile(means, [3, 97])))


def stack_lags(stack: np.ndarray, ideal: np.ndarray) -> np.ndarray:
    """How many ms later than the ideal trace each stacked trace is."""
    window = np.zeros(_SAMPLES)
    window[100:350] = 1
    band = (_FREQUENCIES > 15) & (_FREQUENCIES < 60)
    spectra = fft.rfft(np.nan_to_num(stack) * window, _PADDED) * band
    correlations = fft.irfft(spectra * np.conj(fft.rfft(ideal, _PADDED)), 16 * _PADDED)
    steps = np.arange(-400, 401)
    return steps[correlations[:, steps].argmax(axis=1)] * _INTERVAL / 16
