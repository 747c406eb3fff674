"""Print docs/api.md, made from the docstrings. `make docs` writes it."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from typing import Any

MODULES = ("treeprune", "treeprune.plot", "treeprune.estimator", "treeprune.testing")
# The other classes come from functions, and cannot be called.
CALLED_CLASSES = (
    "Distances",
    "Edges",
    "NoSuchCut",
    "Points",
    "PrunedTreeClassifier",
    "PrunedTreeRegressor",
    "TreePruneClustering",
)
INTRODUCTION = """# API reference

Made from the docstrings by `make docs`. These names are public, and keep working in later releases. All
else, `treeprune_builtin` included, is private.

The examples assume `import numpy as np`, `import treeprune as tp`, SciPy's `linkage`,
`X = np.array([13, 0, 10, 1, 3])` and `Z = linkage(X[:, None], "average")`.
"""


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


def public_things() -> Iterator[tuple[str, str, Any]]:
    """Each module's name, a dotted name within it, and the object."""
    for module in map(import_module, MODULES):
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            thing = getattr(module, name)
            yield module.__name__, name, thing
            for member in vars(thing) if isinstance(thing, type) else ():
                if not member.startswith("_") and not member.startswith("set_"):
                    yield module.__name__, f"{name}.{member}", getattr(thing, member)


def as_markdown(docstring: str) -> str:
    summary, *sections = re.split(r"\n(\w+)\n-{3,}\n", docstring.replace("``", "`"))
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2]):
        if title == "Examples":
            parts.append(f"```pycon\n{body.strip()}\n```")
            continue
        lines = []
        for head, text in re.findall(r"(?m)^(\S.*)\n?((?: +.*\n?)*)", body):
            name, _, kind = head.partition(" : ")
            lines.append(f"- `{name}`" + f" ({kind})" * bool(kind) + f": {' '.join(text.split())}" * bool(text))
        parts.append(f"{title}:\n\n" + "\n".join(textwrap.fill(line, 110, subsequent_indent="  ") for line in lines))
    return "\n\n".join(parts)


def reference() -> str:
    parts, current = [INTRODUCTION.rstrip()], None
    for module, name, thing in public_things():
        if module != current:
            parts.append(f"## {module}")
            current = module
        if name == "hookimpl":
            text = "The marker for a plugin's hooks; see [Publishing a plugin](publishing-a-plugin.md)."
        else:
            text = as_markdown(inspect.cleandoc(thing.__doc__))
        if "." in name:
            parts += [f"#### `{name}{signature(thing)}`", text]
        else:
            parts += [f"### {name}", *[f"`{name}{signature(thing)}`"] * bool(signature(thing)), text]
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(reference())
