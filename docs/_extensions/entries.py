"""Follow each table of api.md with the docstrings of the names in its first column, and link the names to those."""

import inspect
import re
from pkgutil import resolve_name

from treeprune._support.frozen import Frozen

TABLE = re.compile(r"^\| (Name|Loss|Strategy) \|.*\n\|[-|]+\n(?:\|.*\n)+", re.MULTILINE)
ROW = re.compile(r"^\| `(\S+)` \| (.*) \|$", re.MULTILINE)


def scikit_learns_members(estimator):
    """By name: told to skip the mixins, an older Sphinx also skips our base class, which comes after them."""
    ours = {name for base in estimator.__mro__ if base.__module__.startswith("treeprune") for name in vars(base)}
    # scikit-learn writes the set_*_request methods into our own classes.
    return [name for name in dir(estimator) if name not in ours or name.startswith("set_")]


def directive(name, summary):
    thing = resolve_name(name)
    if inspect.isroutine(thing):
        return f".. autofunction:: {name}"
    if not inspect.isclass(thing):
        return f".. py:decorator:: {name}\n\n   {summary}"
    if issubclass(thing, Exception):
        return f".. autoexception:: {name}"
    if hasattr(thing, "fit"):
        excluded = ", ".join(scikit_learns_members(thing))
        return f".. autoclass:: {name}\n   :inherited-members:\n   :exclude-members: {excluded}"
    # Users call neither results nor protocols, so those show no parameters.
    return f".. autoclass:: {name}" + "()" * (issubclass(thing, Frozen) or getattr(thing, "_is_protocol", False))


def with_entries(table):
    kind, rows = table[1].lower(), ROW.findall(table[0])
    if kind == "name":
        link, entries = r"{py:obj}`\1 <treeprune.\1>`", [directive(f"treeprune.{name}", text) for name, text in rows]
    else:
        link, entries = rf"{{std:{kind}}}`\1`", [f".. auto{kind}:: {name}" for name, _ in rows]
    return ROW.sub(rf"| {link} | \2 |", table[0]) + "\n```{eval-rst}\n" + "\n\n".join(entries) + "\n```\n"


def on_source(app, page, source):
    if page == "api":
        source[0] = TABLE.sub(with_entries, source[0])


def setup(app):
    app.connect("source-read", on_source)
