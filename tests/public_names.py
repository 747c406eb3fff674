"""The public names and their signatures, as the files in stored/ list them."""

import inspect
from collections.abc import Iterator
from importlib import import_module
from typing import Any

MODULES = ("treeprune", "treeprune.plot", "treeprune.estimator", "treeprune.testing")
# The other classes come from functions, and cannot be called.
CALLED_CLASSES = (
    "Categories",
    "ColumnKinds",
    "Distances",
    "Edges",
    "NoSuchCut",
    "Points",
    "PrunedTreeClassifier",
    "PrunedTreeRegressor",
    "TreePruneClustering",
)


def signature(thing: Any) -> str:
    """Without annotations or self; empty for what is not called."""
    if not callable(thing):
        return ""
    if isinstance(thing, type) and thing.__name__ not in CALLED_CLASSES:
        return ""
    if not inspect.isclass(thing) and not inspect.isroutine(thing):
        return ""
    parameters = inspect.signature(thing).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"]))


def own_members(kind: type) -> list[str]:
    """With those from our private bases, which have no entry of their own."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith("treeprune") and base.__name__[0] == "_"]
    return list(dict.fromkeys(member for base in (kind, *bases) for member in vars(base)))


def public_things() -> Iterator[tuple[str, str, Any]]:
    """Each module's name, a dotted name within it, and the object."""
    for module in map(import_module, MODULES):
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            thing = getattr(module, name)
            yield module.__name__, name, thing
            for member in own_members(thing) if isinstance(thing, type) else ():
                if not member.startswith("_") and not member.startswith("set_"):
                    yield module.__name__, f"{name}.{member}", getattr(thing, member)
