"""Which columns of a table hold a survey's positions, values, errors and heights."""

import re

from stratawave.errors import InputError, option, warn
from stratawave.io.grids._reduction import MILLIGALS
from stratawave.io.grids._request import Request
from stratawave.io.tables import Column, Table

_POSITIONS = ("x", "y", "longitude", "latitude")
_BOUGUER = re.compile(r"boug|^s?c?ba\d*$")
_OBSERVED = re.compile(r"^(g|grav|gravity)?obs(erved)?(g|grav|gravity)?$|^corrgrav$")
_HEIGHT = re.compile(r"elev|height|alt|topo|h$")
_COMPLETE = re.compile(r"complete|^c(ba|boug)")
_WITH_TERRAIN = re.compile(r"complete|^c(ba|boug)|^tc|terr")
#: Headings of a term in the reduction, rather than of its result.
_CORRECTION = re.compile(r"corr(?!ected)|slab|plate|dens|err|std|sigma")
_ERROR = re.compile(
    r"(g|gz|grav|gravity|bouguer|anomaly|c?ba)?"
    r"(err|error|sigma|sd|std|stdev|stddev|stderr|standarderror|standarddeviation|uncertainty)"
)


def is_meter_export(table: Table) -> bool:
    """Whether this is a Scintrex CG-6's own file, in which X and Y are the meter's tilts."""
    return {"corrgrav", "rawgrav"} <= {column.key for column in table.columns}


def position_columns(table: Table, request: Request) -> tuple[Column, Column]:
    """The columns of x and y, or of longitude and latitude."""
    given = [
        None if name is None else table.named(name) for name in (request.x_column, request.y_column)
    ]
    # One column in degrees calls for its partner, even where the table has x and y as well.
    angular = any(column and column.role in ("longitude", "latitude") for column in given)
    for roles in (("x", "y"), ("longitude", "latitude"))[angular or is_meter_export(table) :]:
        x, y = (column or table.find(role) for column, role in zip(given, roles, strict=True))
        if x and y and x != y:
            if None in given and len(table.numeric) > 3:
                table.notes.append(f"Positions are from the columns {x.name} and {y.name}.")
            return x, y
    unknown = all(column.role is None for column in table.numeric[:2])
    if given == [None, None] and len(table.numeric) == 3 and unknown:
        table.notes.append("The three columns of numbers were taken as x, y and value.")
        return table.numeric[0], table.numeric[1]
    raise InputError(
        f"{table.name} has {table.describe()}, and it is not clear which two give the position. "
        f"A grid needs x, y and a value: pass {option(x_column='NAME', y_column='NAME')}, each a "
        "heading or a column's number."
    )


def value_column(table: Table, request: Request, position: tuple[Column, Column]) -> Column:
    """The column to grid."""
    if request.variable is not None:
        return table.named(request.variable)
    levelled = None if request.level_by is None else table.named(request.level_by)
    # Columns that do not parse count too: a spoilt anomaly must not give way to the elevation.
    others = [
        column
        for column in table.columns
        if column not in (*position, levelled) and column.role not in (*_POSITIONS, "label")
    ]
    others = [column for column in others if not _ERROR.fullmatch(column.key)] or others
    bouguer = [c for c in others if _BOUGUER.search(c.key) and not _CORRECTION.search(c.key)]
    observed = [column for column in others if _OBSERVED.match(column.key)]
    if request.terrain is not None:
        bouguer = (
            []
            if observed
            else [column for column in bouguer if may_lack_terrain(column)] or bouguer
        )
    elif request.density is not None:
        bouguer = []
    for likely in (
        [column for column in bouguer if _COMPLETE.search(column.key)],
        bouguer,
        observed if request.density or request.terrain is not None else [],
        [column for column in others if column.role == "gravity"],
        # Beside other numbers, Z is as likely to be the station's height.
        [column for column in others if column.role == "value" and column.key != "z"],
        observed,
        [column for column in others if column in table.numeric],
    ):
        height = likely and _HEIGHT.match(likely[0].key)
        if len(likely) == 1 and not (height and len(others) > 1):
            if len(others) > 1:
                table.notes.append(f"Values are from the column {likely[0].name} (--variable).")
            elif height:
                warn(
                    f"{table.name} has no column of gravity, so its column {likely[0].name} is "
                    f"gridded. If that is what you want, pass {option(variable=likely[0].name)}."
                )
            return likely[0]
        if likely:
            break
    raise InputError(
        f"{table.name} has {table.describe()}, and it is not clear which holds the values. "
        f"Name it with {option(variable='NAME')}, a heading or a column's number."
    )


def error_column(table: Table, request: Request, values: Column) -> Column | None:
    """The column of the values' standard errors, if there is just one that can be theirs."""
    if request.error_column is not None:
        return table.named(request.error_column)
    found = [column for column in table.numeric if _ERROR.fullmatch(column.key)]
    # A meter lists the scatter of its samples beside the error of their mean.
    found = [column for column in found if column.key == "stderr"] or found
    if len(found) != 1 or found[0] == values or _HEIGHT.match(values.key):
        return None
    table.notes.append(f"Standard errors are from the column {found[0].name} (--error-column).")
    return found[0]


def height_column(table: Table, request: Request, values: Column) -> Column | None:
    """The column of the stations' heights above sea level, if the table has any."""
    if request.height_column is not None:
        return table.named(request.height_column)
    found = height_columns(table, values)
    if len(found) > 1:
        raise unclear_heights(table)
    return found[0] if found else None


def height_columns(table: Table, values: Column) -> list[Column]:
    """The columns that may hold heights."""
    others = [column for column in table.numeric if column != values]
    found = [column for column in others if _HEIGHT.match(column.key)]
    found = [column for column in found if not _CORRECTION.search(column.key)]
    found = [column for column in found if column.key == "elevuser"] or found
    return found or [column for column in others if column.key == "z"]


def unclear_heights(table: Table) -> InputError:
    return InputError(
        f"{table.name} has {table.describe()}, and it is not clear which holds the heights "
        f"that the reduction needs. Name it with {option(height_column='NAME')}."
    )


def may_lack_terrain(column: Column) -> bool:
    """Whether a heading says Bouguer anomaly, and does not say that it is complete."""
    return bool(_BOUGUER.search(column.key)) and not _WITH_TERRAIN.search(column.key)


def check_simple_bouguer(table: Table, column: Column) -> None:
    """Refuse a terrain correction for values whose heading says that it does not belong there."""
    if _WITH_TERRAIN.search(column.key):
        fault = "has its terrain correction already"
    elif re.search(r"freeair|^faa?$|mag|tmi", column.key) or column.unit not in (None, *MILLIGALS):
        fault = "is no Bouguer anomaly"
    else:
        table.notes.append(f"Column {column.name} is taken to be a simple Bouguer anomaly.")
        return
    raise InputError(
        f"{table.name}: by its heading, column {column.name} {fault}. Leave the terrain out, or "
        f"name observed gravity or a simple Bouguer anomaly with {option(variable='NAME')}."
    )
