"""Which of a file's layers to open, and under what names."""

from collections.abc import Sequence

from stratawave.errors import ParameterError, suggest
from stratawave.io.grids._request import Request
from stratawave.model import GRAVITY


def choose_variables(request: Request, names: Sequence[str], *, keep_names: bool) -> dict[str, str]:
    """Map our names to the file's. A lone layer is `gravity`, unless the file is one of ours."""
    wanted = request.variable
    if wanted is not None and (wanted != GRAVITY or len(names) > 1):
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        found = wanted if wanted in names else numbered.get(str(wanted))
        if found is None:
            raise ParameterError(
                f"{request.path} has no variable {wanted!r}. {suggest(wanted, names)}"
            )
        names = [found]
    if len(names) == 1 and not keep_names:
        return {GRAVITY: names[0]}
    return {name: name for name in names}
