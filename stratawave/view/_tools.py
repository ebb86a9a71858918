"""What the page can ask to have computed: the previews that the operators declare."""

from typing import Any

import xarray as xr

from stratawave import model, ops
from stratawave._core.previews import Sampling
from stratawave.errors import InputError

_DECLARED = [tool for name in dir(ops) for tool in getattr(getattr(ops, name), "previews", ())]
TOOLS = {tool.name: tool for tool in sorted(_DECLARED, key=lambda tool: tool.rank)}


def offered(array: xr.DataArray) -> dict[str, Any]:
    """The tools that suit a variable, as the page needs them to build its controls."""
    try:
        sampling = Sampling.of(array)
    except InputError:
        return {}
    roles = ["grid"] if model.grid_dims(array) and array.ndim == 2 else []
    if dim := model.sample_dim(array):
        plan = set(array.dims) - {dim}
        lines = {model.INLINE, model.CROSSLINE}
        is_stacked = bool(plan) and (plan <= lines or plan == {model.CDP})
        roles = ["traces", "display", *["map"] * is_stacked]
        roles += ["stack"] * (is_stacked and min(array.shape) > 1)
    return {
        name: {
            "label": tool.label,
            "role": tool.role,
            "controls": list(map(vars, tool.controls(sampling))),
        }
        for name, tool in TOOLS.items()
        if tool.role in roles
    }
