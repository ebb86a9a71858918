"""Checking the options of a step or a picture against its function's signature."""

import collections.abc
import inspect
import numbers
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any

from stratawave._core.options import check_url
from stratawave.errors import ParameterError, check_choice
from stratawave.pipeline._marks import referred_name

_PLAIN_TYPES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def check_call(
    name: str,
    function: Callable[..., Any],
    parameters: Mapping[str, Any],
    *,
    by_annotation: bool,
    positional: int = 1,
) -> None:
    """Refuse unknown and missing options and, if asked, values of the wrong type.

    The first `positional` arguments of `function` take data, and are not options.
    """
    arguments = list(inspect.signature(function).parameters.values())
    places = [each for each in arguments if each.kind < each.KEYWORD_ONLY]
    takes_many = any(each.kind is each.VAR_POSITIONAL for each in places)
    if by_annotation and not takes_many and positional != len(places):
        wanted = " and ".join(each.name for each in places)
        raise ParameterError(f"{name} draws {wanted}: name {len(places)} in results.")
    options = arguments[1 if takes_many else positional :]
    named = {
        each.name: each
        for each in options
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }
    if not any(each.kind is each.VAR_KEYWORD for each in options):
        for option in parameters:
            check_choice(f"option of {name}", option, named)
    for option, each in named.items():
        if each.default is each.empty and option not in parameters:
            raise ParameterError(f"{name} needs the option {option}.")
    if by_annotation:
        hints = typing.get_type_hints(function, include_extras=True)
        for option in named.keys() & parameters.keys():
            if referred_name(parameters[option]) is None:
                _check_value(f"{option} of {name}", parameters[option], hints[option])


def _check_value(what: str, value: Any, hint: Any) -> None:
    """Catch what the annotation rules out. The operator itself checks ranges."""
    origin, members = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        others = [member for member in members if member is not types.NoneType]
        if value is None and len(others) < len(members):
            return
        if len(others) == 1:
            _check_value(what, value, others[0])
        elif isinstance(value, str):
            for member in others:
                if typing.get_origin(member) is typing.Annotated:
                    _check_value(what, value, member)
        elif isinstance(value, list | tuple):
            for url in (item for item in value if isinstance(item, str) and "://" in item):
                check_url(url)
    elif origin is typing.Annotated:
        _check_value(what, value, members[0])
        members[1](what, value)
    elif origin is typing.Literal:
        check_choice(what, value, members)
    elif origin in (collections.abc.Sequence, tuple):
        # The operators take a single name or number in place of a list of one.
        single = isinstance(value, str | numbers.Number | Mapping)
        for item in value if isinstance(value, list | tuple) else [value] * single:
            _check_value(what, item, members[0])
    elif hint in _PLAIN_TYPES:
        kind = {int: numbers.Integral, float: numbers.Real}.get(hint, hint)
        if not isinstance(value, kind) or isinstance(value, bool) != (hint is bool):
            raise ParameterError(f"The {what} must be {_PLAIN_TYPES[hint]}, not {value!r}.")
    elif origin is collections.abc.Callable and not callable(value):
        raise ParameterError(f"The {what} must be a function, which only Python can give.")
