"""YAML as plain data: no objects, no references, and no surprising numbers."""

import re
from functools import partial
from typing import Any

import yaml

from stratawave.errors import InputError

_TAG = "tag:yaml.org,2002:"
#: YAML 1.1 reads 010 as 8, 12:30 as 750 and 1e3 as text. These are the rules of YAML 1.2.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE|yes|Yes|YES|no|No|NO",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan",
}
_RESOLVERS = {
    None: [(_TAG + kind, re.compile(f"(?:{pattern})$")) for kind, pattern in _SCALARS.items()]
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = _RESOLVERS

    def compose_node(self, parent: Any, index: Any) -> Any:
        # A few nested references can stand for gigabytes.
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(
                problem="references (*name) are not read", problem_mark=self.get_mark()
            )
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = super().construct_mapping(node, deep)
        seen = set()
        for key_node, _ in node.value:
            if (key := self.construct_object(key_node)) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key} is given twice", problem_mark=key_node.start_mark
                )
            seen.add(key)
        return mapping


_Loader.add_constructor(_TAG + "int", lambda loader, node: int(node.value))


class _Dumper(yaml.SafeDumper):
    """Quotes any text that either version of YAML would read as something else."""

    yaml_implicit_resolvers = yaml.SafeDumper.yaml_implicit_resolvers | _RESOLVERS

    def ignore_aliases(self, data: Any) -> bool:
        return True


def parse(text: str, name: str) -> Any:
    """The data in `text`."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        # The error's own text quotes the line, which may hold a credential.
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = f"{line}: {error.problem}"
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        problem = f": {getattr(error, 'reason', type(error).__name__)}"
    raise InputError(f"{name}{problem}. A recipe is plain YAML, indented with spaces.")


def dump(data: Any, encoding: str = "utf-8") -> str:
    """`data` as YAML, in its own order. Letters are escaped if `encoding` lacks any of them."""
    write = partial(
        yaml.dump, data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100
    )
    text = str(write(allow_unicode=True))
    return text if text.encode(encoding, "ignore").decode(encoding) == text else str(write())
