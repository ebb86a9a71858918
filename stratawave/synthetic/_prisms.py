"""The gravity of two crossing prisms, with their true corners and outline."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from dask.base import tokenize

from stratawave import model
from stratawave._core import engine, history
from stratawave._core.variables import windowed
from stratawave.errors import ParameterError
from stratawave.model import EASTING, GRAVITY, NORTHING, check_count, check_number

#: West, east, south and north of each prism, in metres.
_PRISMS = np.array([[70.0, 130.0, 100.0, 110.0], [100.0, 110.0, 80.0, 140.0]])
#: The grid's middle node, and the point about which the body turns, as easting + i northing.
_CENTRE = 100 + 100j
#: The middle of the crossing, where the anomaly peaks.
_CROSSING = 105 + 105j


def prisms(
    *,
    shape: Sequence[int] = (200, 200),
    spacing: float | Sequence[float] = 1.0,
    shift: Sequence[float] = (0.0, 0.0),
    rotation: float = 0.0,
    depth: Sequence[float] = (2.0, 12.0),
    density: float = 1000.0,
    noise: float = 0.0,
    seed: int = 0,
) -> xr.Dataset:
    """Generate a lazy grid of `gravity` (mGal) over a cross of two prisms, each 60 m by 10 m.

    `shape` is (rows, columns) and `spacing` is in metres, one number or (north, east); the grid is
    centred on (100, 100). The body is turned about that point by `rotation` degrees anticlockwise,
    then moved by `shift` (east, north). `depth` is (top, bottom) in metres and `density` the
    contrast in kg/m3, which counts twice where the prisms cross. The noise is uniform, within plus
    or minus the share `noise` of the peak anomaly.

    The truth comes along, as (easting, northing): `true_corners`, 8 x 2, and `true_outline`,
    8 x 2 x 2, which has the two ends of each side.

    >>> grid = sw.synthetic.prisms(rotation=30, noise=0.01)
    """
    sizes = [check_count("shape", size, least=2) for size in _pair("shape", shape)]
    both = spacing if np.iterable(spacing) else (spacing, spacing)
    steps = [check_number("spacing", step, above=0) for step in _pair("spacing", both)]
    offset = complex(*(check_number("shift", part) for part in _pair("shift", shift)))
    turn = np.exp(1j * np.radians(check_number("rotation", rotation)))
    top = check_number("The top depth", _pair("depth", depth)[0], above=0)
    bottom = check_number("The bottom depth", depth[1], above=top)
    field = partial(_field, top, bottom, check_number("density", density))
    if check_number("noise", noise) < 0:
        raise ParameterError(f"noise is a share of the peak anomaly, 0 or more, not {noise!r}.")
    check_count("seed", seed, least=0)

    axes = {
        dim: middle + step * (np.arange(size) - size // 2)
        for dim, middle, step, size in zip(
            (NORTHING, EASTING), (_CENTRE.imag, _CENTRE.real), steps, sizes, strict=True
        )
    }
    chunks = model.default_chunks({dim: axis.size for dim, axis in axes.items()})
    sides = tuple(chunks.values())
    gravity = engine.generated(
        partial(_on_nodes, field, offset, turn, *axes.values()), sizes, sides, float
    )
    if noise:
        draw = partial(_noise, field, noise, seed, sides)
        gravity += engine.in_blocks(draw, sizes, sides, float, f"noise-{tokenize(draw, sizes)}")
    gravity = gravity.astype(np.float32)

    corners = _PRISMS[:, [0, 1, 1, 0]] + 1j * _PRISMS[:, [2, 2, 3, 3]]
    corners = (corners - _CENTRE) * turn + _CENTRE + offset
    corners = np.stack([corners.real, corners.imag], axis=-1)
    outline = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)
    dataset = xr.Dataset(
        {
            GRAVITY: (tuple(axes), gravity, {"long_name": "Gravity", "units": "mGal"}),
            "true_corners": (("corner", "xy"), corners.reshape(8, 2), {"units": "m"}),
            "true_outline": (("side", "end", "xy"), outline.reshape(8, 2, 2), {"units": "m"}),
        },
        coords={dim: (dim, axis, model.labels(dim)) for dim, axis in axes.items()},
    )
    parameters = {"shape": shape, "spacing": spacing, "shift": shift, "rotation": rotation}
    parameters |= {"depth": depth, "density": density, "noise": noise, "seed": seed}
    return history.record(windowed(dataset), "synthetic.prisms", parameters)


def _pair(name: str, value: object) -> list:
    if not isinstance(value, list | tuple | np.ndarray) or np.shape(value) != (2,):
        raise ParameterError(f"{name} must be a pair of numbers, not {value!r}.")
    return list(value)


def _field(top: float, bottom: float, density: float, points: np.ndarray) -> np.ndarray:
    import harmonica

    bounds = [[*sides, -bottom, -top] for sides in _PRISMS]
    stations = (points.real, points.imag, np.zeros(points.shape))
    return harmonica.prism_gravity(stations, bounds, [density] * 2, field="g_z", parallel=False)


def _on_nodes(
    field: partial, offset: complex, turn: complex, *axes_and_nodes: np.ndarray
) -> np.ndarray:
    north, east, rows, columns = axes_and_nodes
    return field((east[columns] + 1j * north[rows, None] - offset - _CENTRE) / turn + _CENTRE)


def _noise(
    field: partial, noise: float, seed: int, sides: tuple[int, ...], *block: slice
) -> np.ndarray:
    bound = noise * abs(field(np.array([_CROSSING]))[0])
    random = np.random.default_rng(
        [seed, *(at.start // n for at, n in zip(block, sides, strict=True))]
    )
    return random.uniform(-bound, bound, [at.stop - at.start for at in block])
