"""Flags that name a trace, or a point on one, by numbers with commas between them."""

from typing import Annotated

import typer

from stratawave.errors import ParameterError

Seeds = Annotated[
    list[str] | None,
    typer.Option(
        "--seed",
        metavar="PLACE,TIME",
        help="A point on the event: CDP,TIME or INLINE,CROSSLINE,TIME. One for each fault block.",
    ),
]


def numbers(flag: str, text: str, example: str) -> list[float]:
    """The numbers of one flag."""
    try:
        values = [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise ParameterError(
            f"{flag} takes numbers with commas between them, as in {example}, not {text!r}."
        ) from None
    return [int(value) if value.is_integer() else value for value in values]


def colon_picks(text: str) -> list[list[float]] | None:
    """The numbers of picks such as `300:1800,900:2400`, or None if the text is something else."""
    try:
        return [[float(number) for number in pick.split(":")] for pick in text.split(",")]
    except ValueError:
        return None


def parse_seeds(seeds: list[str]) -> list[list[float]]:
    """The `seeds` option of `track_horizon`."""
    return [numbers("--seed", seed, "1200,350,1480") for seed in seeds]
