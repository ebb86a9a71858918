"""Stand-ins that let a dry run get past the operators that read all their data when called."""

from collections.abc import Callable
from typing import Any

#: Takes the operator's arguments. Gives a lazy result of the right shape without reading any data,
#: or None if the operator is lazy with these options.
StandIn = Callable[..., Any]

_STAND_INS: dict[Callable[..., Any], StandIn] = {}


def stands_in_for(operator: Callable[..., Any]) -> Callable[[StandIn], StandIn]:
    """Register the decorated function as what a dry run calls in place of `operator`."""
    return lambda stand_in: _STAND_INS.setdefault(operator, stand_in)


def rehearse(operator: Callable[..., Any], data: Any, /, **options: Any) -> Any:
    """The stand-in's result, or None if the operator itself is cheap to call."""
    stand_in = _STAND_INS.get(operator)
    return stand_in(data, **options) if stand_in else None
