"""Putting coordinates into trace headers. A word that is right already is left as it is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stratawave import model
from stratawave.errors import OutputError, warn
from stratawave.io.segy import _fields as fields
from stratawave.io.segy import _words
from stratawave.io.segy._fields import Field
from stratawave.io.segy._words import ENDS, MIDPOINT, STANDARD, Word

_NUMBERING = (model.INLINE, model.CROSSLINE, model.CDP, model.GATHER)
#: The scalar that new values get, by unit: a few centimetres, or else the finest that there is.
_USUAL_SCALAR = {None: -100, model.ARCSECOND: -1000, model.DMS: -1000, model.DEGREE: -10_000}
#: A smaller difference comes from float64 itself.
_SAME = 1e-7
#: Positions may be rounded by about a centimetre without a warning.
_NEGLIGIBLE = {None: 0.0051, model.ARCSECOND: 0.00051, model.DMS: 0.00051, model.DEGREE: _SAME}

Values = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class CoordinateWriter:
    """Writes coordinates into their words, and warns of any that does not read back."""

    target: str
    #: Each coordinate with its word. Of two that have changed and share a word, the later wins.
    homes: tuple[tuple[str, Word], ...]
    #: The unit of the positions if they are angles, and whether the kept headers have another.
    angle: str | None
    new_unit: bool
    #: Whether the source had words for CDP X and Y.
    stated_midpoints: bool
    #: The words of source and receiver, if a reader will look for midpoints between them.
    ends: tuple[Word, ...]
    #: Midpoints that have no word, and so must lie halfway.
    implied: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (*dict(self.homes), *self.implied)

    def write(self, headers: np.ndarray, order: str, live: np.ndarray, values: Values) -> None:
        """Make the headers say what the coordinates in `values` say, in place."""
        wanted = self._wanted(headers, order, live, values)
        changed = self._changed(headers, order, wanted)
        if not (self.new_unit or any(rows.any() for rows in changed.values())):
            return
        for scalar in dict.fromkeys(word.scalar for _, word in self.homes):
            group = [(name, word) for name, word in self.homes if word.scalar == scalar]
            if scalar and scalar != fields.TIME_SCALAR:
                self._write_scaled(headers, order, scalar, group, wanted, changed)
                continue
            for name, word in group:
                unit = fields.scale(np.array(1), word.stated_scalar(headers, order))
                numbers = fitted(np.where(changed[name], wanted[name] / unit, 0), word.field, name)
                word.field.set(headers, order, numbers, changed[name])
        for name, rows in self._changed(headers, order, wanted, leniently=True).items():
            if (rows & live).any():
                warn(f"{self.target} does not hold {name} exactly: {self._reason(name)}")

    def _wanted(
        self, headers: np.ndarray, order: str, live: np.ndarray, values: Values
    ) -> dict[str, np.ndarray]:
        """What each word should say; NaN to leave it alone."""
        numbering = [word.field for name, word in self.homes if name in _NUMBERING]
        # A filler lies in whatever cell was free, and that cell's numbers are not its own.
        filler = ~live & (fields.TRACE_KIND.get(headers, order) != fields.LIVE)
        filler &= ~np.any([word.get(headers, order) for word in numbering], axis=0)
        wanted = {}
        for name in self.names:
            own = values[name].astype(float) + (name == model.TRACE)
            if name not in MIDPOINT or self.stated_midpoints:
                own = np.where(np.isnan(own) & live, self._unknown(name, headers, order), own)
            wanted[name] = np.where(filler & (name in _NUMBERING), np.nan, own)
        return wanted

    def _unknown(self, name: str, headers: np.ndarray, order: str) -> np.ndarray:
        """SEG-Y's sign for an unknown value is zero, but a float word may hold NaN itself."""
        return np.where(np.isnan(dict(self.homes)[name].read(headers, order)), np.nan, 0)

    def _changed(
        self, headers: np.ndarray, order: str, wanted: Values, leniently: bool = False
    ) -> dict[str, np.ndarray]:
        """Flag, for each coordinate, the headers that do not say what is wanted."""
        held = {name: word.read(headers, order) for name, word in self.homes}
        allowed = {name: self._tolerance(name, wanted) if leniently else _SAME for name in wanted}
        with np.errstate(invalid="ignore"):
            changed = {
                name: ~(np.abs(held.get(name, 0) - own) <= allowed[name]) & ~np.isnan(own)
                for name, own in wanted.items()
            }
        if self.ends and set(MIDPOINT) <= set(wanted):
            stated = self.stated_midpoints and np.any([held[name] for name in MIDPOINT], axis=0)
            astray = self._not_midway(headers, order, wanted, changed, allowed["cdp_x"])
            astray &= changed["cdp_x"] | changed["cdp_y"]
            # A midpoint that gets words of its own needs both of them.
            for name in MIDPOINT:
                changed[name] = np.where(stated, changed[name], astray & ~np.isnan(wanted[name]))
        return changed

    def _not_midway(
        self,
        headers: np.ndarray,
        order: str,
        wanted: Values,
        changed: Values,
        allowed: np.ndarray | float,
    ) -> np.ndarray:
        """Flag the midpoints that will not lie halfway between source and receiver."""
        ends = [
            np.where(changed.get(name, False), wanted.get(name, 0), word.read(headers, order))
            for name, word in zip(ENDS, self.ends, strict=True)
        ]
        goal = np.array([wanted[name] for name in MIDPOINT])
        # The first stores hold midpoints in minutes and seconds that were averaged as numbers.
        errors = [np.abs(_words.midway(ends, unit) - goal) for unit in {None, self.angle}]
        return np.all(np.any(np.array(errors) > allowed, axis=1), axis=0)

    def _write_scaled(
        self,
        headers: np.ndarray,
        order: str,
        scalar: Field,
        group: list[tuple[str, Word]],
        wanted: Values,
        changed: Values,
    ) -> None:
        """Write words that share a scalar. If it must change, all its other words follow."""
        is_position = scalar == fields.COORDINATE_SCALAR
        rows = np.any([changed[name] for name, _ in group], axis=0)
        rows |= is_position and self.new_unit
        if not rows.any():
            return
        part = headers[rows]
        angle = self.angle if is_position else None
        goals = {word.field: word.read(part, order) for word in self._bystanders(scalar)}
        if is_position:
            code = next((code for code, unit in _words.ANGLES.items() if unit == angle), 1)
            stated = fields.COORDINATE_UNITS.get(part, order)
            converted = np.where(np.isin(stated, list(_words.ANGLES)), stated, 1) != code
            # Positions that no coordinate covers cannot follow into another unit.
            goals = {field: np.where(converted, 0, own) for field, own in goals.items()}
            fields.COORDINATE_UNITS.set(part, order, code)
        goals |= {word.field: word.read(part, order) for _, word in group}
        in_use = np.any([*goals.values()], axis=0)
        for name, word in group:
            goals[word.field] = np.where(changed[name][rows], wanted[name][rows], goals[word.field])
            _check_angle(name, goals[word.field], angle)
        usual = _USUAL_SCALAR[angle]
        chosen = _best_scalar(goals, np.where(in_use, scalar.get(part, order), usual), usual)
        scalar.set(part, order, chosen)
        for field, goal in goals.items():
            field.set(part, order, fitted(fields.scale(goal, -chosen), field, group[0][0]))
        headers[rows] = part

    def _bystanders(self, scalar: Field) -> list[Word]:
        """The standard words under `scalar` that no coordinate covers."""
        return [
            word
            for word in STANDARD.values()
            if word.scalar == scalar
            and word.field.byte <= fields.COMMON_BYTES
            and not any(word.field.overlaps(home.field) for _, home in self.homes)
        ]

    def _tolerance(self, name: str, wanted: Values) -> np.ndarray | float:
        word = dict(self.homes).get(name, STANDARD["cdp_x"])
        if word.measures == "position":
            return _NEGLIGIBLE[self.angle]
        if name == "offset" and set(ENDS) <= set(wanted):
            # Its word holds whole numbers, but the positions may still give the exact distance.
            x0, y0, x1, y1 = (wanted[end] for end in ENDS)
            given = np.abs(np.hypot(x1 - x0, y1 - y0) - np.abs(wanted[name])) < _NEGLIGIBLE[None]
            return np.where(given, 0.5, _NEGLIGIBLE[None])
        if word.measures == "length":
            return _NEGLIGIBLE[None]
        return 1e-6 * np.abs(wanted[name]) if word.field.dtype.kind == "f" else _SAME

    def _reason(self, name: str) -> str:
        if name in self.implied:
            return "SU has no word for it, and puts it midway between source and receiver."
        word = dict(self.homes)[name]
        for other, home in self.homes:
            if other != name and home.field.overlaps(word.field):
                return f"it shares byte {word.field.byte} with {other}, and the two differ."
        if word.measures == "position" and self.angle == model.DEGREE:
            return "degrees have four decimals there. Arc seconds would be more precise."
        return f"it was rounded to fit the word {_words.spell(word.field)}."


def fitted(values: np.ndarray, field: Field, name: str) -> np.ndarray:
    """The values as `field` will hold them, or a refusal if it cannot."""
    if field.dtype.kind == "f":
        return values
    rounded = np.rint(np.nan_to_num(values))
    if not _fits(rounded, field).all():
        raise OutputError(
            f"{name} reaches {np.abs(rounded).max():g}, more than its SEG-Y header word "
            "holds. Rescale it."
        )
    return rounded


def _fits(values: np.ndarray, field: Field) -> np.ndarray:
    return (values >= np.iinfo(field.dtype).min) & (values <= np.iinfo(field.dtype).max)


def _best_scalar(goals: Mapping[Field, np.ndarray], kept: np.ndarray, usual: int) -> np.ndarray:
    """For each trace, the first scalar that is exact; failing that, the first with room."""

    def holds(scalar: np.ndarray | int, error: float) -> np.ndarray:
        good = np.ones(kept.shape, bool)
        for field, goal in goals.items():
            if field.dtype.kind != "f":
                goal = np.nan_to_num(goal)
                numbers = np.rint(fields.scale(goal, -scalar))
                misfit = np.abs(fields.scale(numbers, scalar) - goal)
                good &= _fits(numbers, field) & (misfit <= error)
        return good

    exact: list[np.ndarray | int] = [kept, usual, -1000, -10_000, -100, -10, 1]
    roomy: list[np.ndarray | int] = [np.minimum(kept, usual), max(usual, -1000), -100, -10]
    conditions = [holds(each, _SAME) for each in exact] + [holds(each, np.inf) for each in roomy]
    return np.select(conditions, [*exact, *roomy], 1).astype(int)


def _check_angle(name: str, values: np.ndarray, unit: str | None) -> None:
    if unit and (np.abs(model.to_degrees(values, unit)) > 360).any():
        raise OutputError(
            f"{name} reaches {np.abs(values).max():g}, but the positions are angles in the unit "
            f"{unit}. If they are lengths, set the `units` attribute of each to 'm' or 'ft'."
        )
