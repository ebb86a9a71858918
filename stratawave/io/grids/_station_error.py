"""What a grid made from stations knows of its own error, as attributes that any format can keep."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_NOISE, _SPACING = "station_noise", "station_spacing"
_SCALES, _VARIANCES = "covariance_scales", "covariance_variances"
_HEIGHT = "height_above_stations"
ERROR_ATTRIBUTES = (_NOISE, _SPACING, _SCALES, _VARIANCES, _HEIGHT)
#: Of a grid made from a magnetic one: the filter, which has also shaped its noise.
MAGNETIC_FILTER = "magnetic_filter"


@dataclass(frozen=True)
class StationError:
    """The stations' standard error and spacing, and the covariance that they were gridded with.

    Lengths are in metres, unless the unit of the axes is unknown. `height` is how far the grid has
    been continued upward since.
    """

    noise: float
    spacing: float
    scales: tuple[float, ...]
    variances: tuple[float, ...]
    height: float = 0.0

    @classmethod
    def of(cls, attrs: Mapping[Any, Any]) -> "StationError | None":
        """The error that a variable's attributes describe, if they do."""
        if not set(ERROR_ATTRIBUTES) <= set(attrs):
            return None
        scales, variances = (tuple(map(float, attrs[key].split())) for key in (_SCALES, _VARIANCES))
        noise, spacing, height = (float(attrs[key]) for key in (_NOISE, _SPACING, _HEIGHT))
        return cls(noise, spacing, scales, variances, height)

    def attributes(self) -> dict[str, Any]:
        """The attributes that `of` reads. Lists are text, which every format gives back alike."""
        lists = (" ".join(f"{each:.6g}" for each in own) for own in (self.scales, self.variances))
        values = (self.noise, self.spacing, *lists, self.height)
        return dict(zip(ERROR_ATTRIBUTES, values, strict=True))

    def scaled(self, factor: float) -> "StationError":
        """The same error, with every length multiplied by `factor`."""
        scales = tuple(factor * scale for scale in self.scales)
        return StationError(
            self.noise, factor * self.spacing, scales, self.variances, factor * self.height
        )

    def signal(self, wavenumber: np.ndarray) -> np.ndarray:
        """The power spectrum of the field at the stations' level."""
        power = np.zeros(wavenumber.shape)
        for scale, variance in zip(self.scales, self.variances, strict=True):
            power += 2 * np.pi * variance * scale**2 * np.exp(-wavenumber * scale)
        return power

    def gain(self, wavenumber: np.ndarray) -> np.ndarray:
        """The share of a wave at the stations that reaches the grid: kriging's Wiener filter."""
        signal = self.signal(wavenumber)
        passed = signal / (signal + (self.noise * self.spacing) ** 2)
        # The planes of the windows follow long waves of noise, even where there is no signal.
        planes = np.exp(-((4 * self.spacing * wavenumber) ** 2))
        # Neighbouring windows' planes differ a little, which leaves shorter waves at their seams.
        planes += 0.2 * np.exp(-((self.spacing * wavenumber / 1.5) ** 2)) * (1 - planes)
        return np.maximum(passed, planes) * np.exp(-self.height * wavenumber)
