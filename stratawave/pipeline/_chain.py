"""A chain of steps and marks: checking it, and walking data through it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from stratawave.errors import ParameterError, suggest
from stratawave.pipeline._marks import BackTo, Input, KeepAs, referred_name
from stratawave.pipeline._steps import Step

Link = Step | Input | KeepAs | BackTo


def walk(
    chain: Sequence[Link],
    data: Any,
    kept: dict[str, Any],
    *,
    apply: Callable[[Step, Any, Mapping[str, Any]], Any] = Step.__call__,
    keep: Callable[[Any], Any] = lambda data: data,
) -> Any:
    """Run `data` through `chain`, and add the results that it names to `kept`."""
    for link in chain:
        match link:
            case Input():
                data = link.open()
            case KeepAs(name):
                data = kept[name] = keep(data)
            case BackTo(name):
                check_known([name], kept)
                data = kept[name]
            case Step():
                data = apply(link, data, kept)
    return data


def check(chain: Sequence[Link], is_table: bool, tables: dict[str, bool]) -> bool:
    """Refuse unknown names, and steps that would be handed a table.

    `is_table` says whether the chain starts from a table, and the result whether it ends with one.
    `tables` says the same of each named result, and gains the names that this chain gives.
    """
    for link in chain:
        match link:
            case Input():
                is_table = False
            case KeepAs(name):
                if name in tables:
                    raise ParameterError(f"Two results are kept as {name!r}. Rename one.")
                tables[name] = is_table
            case BackTo(name):
                check_known([name], tables)
                is_table = tables[name]
            case Step():
                if is_table:
                    raise ParameterError(
                        "Picks are a table, which no further step takes. Put them last, or go "
                        "`back_to` an earlier result."
                    )
                # A user's own function may want a mapping that merely looks like a reference.
                if link.is_builtin:
                    check_known(map(referred_name, link.parameters.values()), tables)
                is_table = link.gives_table
    return is_table


def check_known(names: Iterable[str | None], known: Mapping[str, Any]) -> None:
    """Refuse a name that no earlier `keep_as` has given."""
    for name in names:
        if name is not None and name not in known:
            remedy = suggest(name, known) if known else "Name it with keep_as before it is used."
            raise ParameterError(f"No result has been kept as {name!r}. {remedy}")
