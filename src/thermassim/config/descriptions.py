"""The description of each key, which is the docstring below its field.

Pydantic can collect these too, but does so on import, which every run would pay for.
"""

import ast
import inspect
import itertools
from functools import cache

from pydantic import BaseModel


def descriptions_of(section: type[BaseModel]) -> dict[str, str]:
    """By key, with those that the section inherits."""
    descriptions: dict[str, str] = {}
    for base in reversed(section.__mro__):
        if issubclass(base, BaseModel) and base is not BaseModel:
            descriptions |= _own_descriptions(base)
    return descriptions


@cache
def _own_descriptions(section: type) -> dict[str, str]:
    definition = ast.parse(inspect.getsource(section)).body[0]
    descriptions = {}
    for pair in itertools.pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(ast.Constant(str(text))):
                descriptions[key] = " ".join(text.split())
    return descriptions
