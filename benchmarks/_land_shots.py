"""A shot-ordered 3-D land survey as a SEG-Y file, written shot by shot."""

from pathlib import Path

import numpy as np

import stratawave as sw

VELOCITY = 3000.0
_STATION, _LINE_STEP, _INTERVAL = 50, 4, 2
#: A shot is heard by this many stations to each side, on the lines within this many stations.
_CHANNELS, _WIDTH = 20, 12
_WORDS = {
    "shot": (9, ">i4"),
    "cdp": (21, ">i4"),
    "offset": (37, ">i4"),
    "source_x": (73, ">i4"),
    "source_y": (77, ">i4"),
    "receiver_x": (81, ">i4"),
    "receiver_y": (85, ">i4"),
    "samples": (115, ">i2"),
    "interval": (117, ">i2"),
    "inline": (189, ">i4"),
    "crossline": (193, ">i4"),
}


def write_shots(
    path: Path, side: int, samples: int, velocity: float = VELOCITY, breaks: bool = False
) -> int:
    """Write an orthogonal survey that is `side` stations square, and give its number of traces."""
    random = np.random.default_rng(0)
    layout = np.dtype(
        {
            "names": [*_WORDS, "data"],
            "formats": [*(kind for _, kind in _WORDS.values()), (">f4", samples)],
            "offsets": [*(byte - 1 for byte, _ in _WORDS.values()), 240],
        }
    )
    receivers = np.mgrid[0:side, 0:side:_LINE_STEP].reshape(2, -1).T
    receiver_statics = random.uniform(-8, 8, len(receivers))
    noise = random.normal(0, 0.2, (4096, samples))
    header = np.zeros(1800, ">i2")
    header[[1608, 1610, 1612, 1627]] = 1000 * _INTERVAL, samples, 5, 1
    count = 0
    with open(path, "wb") as file:
        file.write(header.tobytes())
        for shot, source in enumerate(np.mgrid[0:side:_LINE_STEP, 0:side].reshape(2, -1).T):
            heard = (np.abs(receivers - source) <= (_CHANNELS, _WIDTH)).all(axis=1)
            traces = np.zeros(heard.sum(), layout)
            distance = _STATION * np.hypot(*(receivers[heard] - source).T)
            traces["shot"], traces["offset"] = shot + 1, distance.round()
            traces["samples"], traces["interval"] = samples, 1000 * _INTERVAL
            traces["source_x"], traces["source_y"] = 500_000 + _STATION * source
            traces["receiver_x"], traces["receiver_y"] = 500_000 + _STATION * receivers[heard].T
            traces["crossline"], traces["inline"] = (source + receivers[heard]).T + 1
            traces["cdp"] = traces["inline"] * 2 * side + traces["crossline"]
            late = random.uniform(-8, 8) + receiver_statics[heard]
            data = _reflections(1000 * distance / velocity, late, samples)
            if breaks:
                since = np.maximum(
                    _INTERVAL * np.arange(samples) - (40 + distance / 2 + late)[:, None], 0
                )
                data += 8 * np.exp(-since / 15) * np.sin(since / 4.5)
            traces["data"] = data + noise[random.integers(len(noise), size=traces.size)]
            file.write(traces.tobytes())
            count += traces.size
    return count


def _reflections(direct: np.ndarray, late: np.ndarray, samples: int) -> np.ndarray:
    times = np.array([0.22, 0.31, 0.45, 0.52, 0.66, 0.8]) * samples * _INTERVAL
    arrivals = np.hypot(times, direct[:, None]) + late[:, None]
    data = np.zeros((direct.size, samples))
    for number, arrival in enumerate(arrivals.T[..., None]):
        near = np.clip(
            np.rint(arrival / _INTERVAL).astype(int) + np.arange(-20, 21), 0, samples - 1
        )
        pulse = sw.synthetic.ricker(near * _INTERVAL - arrival, frequency=30)
        data[np.arange(direct.size)[:, None], near] += (-1) ** number * pulse
    return data
