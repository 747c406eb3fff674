"""Turn each list of names in api.md into a table of their summaries, followed by their docstrings."""

import inspect
import re
from pkgutil import resolve_name

from treeprune._plugins.registry import entries
from treeprune._support.frozen import Frozen

LIST = re.compile(r"^(Names|Losses|Strategies): (`.*?`)\.$", re.MULTILINE | re.DOTALL)
KINDS = {"Names": "name", "Losses": "loss", "Strategies": "strategy"}
# pluggy's marker has no docstring of ours.
HOOKIMPL = "Marks the hooks of an installed plugin."


def scikit_learns_members(estimator):
    """By name: told to skip the mixins, an older Sphinx also skips our base class, which comes after them."""
    ours = {name for base in estimator.__mro__ if base.__module__.startswith("treeprune") for name in vars(base)}
    # scikit-learn writes the set_*_request methods into our own classes.
    return [name for name in dir(estimator) if name not in ours or name.startswith("set_")]


def summary(kind, name):
    """The first sentence of the docstring."""
    if name == "hookimpl":
        return HOOKIMPL
    thing = resolve_name(f"treeprune.{name}") if kind == "name" else entries(kind)[name].plugin
    paragraph = " ".join(inspect.getdoc(thing).split("\n\n")[0].split())
    return re.split(r"(?<=\.) (?=[A-Z])", paragraph)[0].replace("|", r"\|")


def directive(name):
    thing = resolve_name(name)
    if inspect.isroutine(thing):
        return f".. autofunction:: {name}"
    if not inspect.isclass(thing):
        return f".. py:decorator:: {name}\n\n   {HOOKIMPL}"
    if issubclass(thing, Exception):
        return f".. autoexception:: {name}"
    if hasattr(thing, "fit"):
        excluded = ", ".join(scikit_learns_members(thing))
        return f".. autoclass:: {name}\n   :inherited-members:\n   :exclude-members: {excluded}"
    # Users call neither results nor protocols, so those show no parameters.
    return f".. autoclass:: {name}" + "()" * (issubclass(thing, Frozen) or getattr(thing, "_is_protocol", False))


def with_entries(listed):
    kind, names = KINDS[listed[1]], re.findall(r"`(\S+)`", listed[2])
    if kind == "name":
        link, directives = "{{py:obj}}`{0} <treeprune.{0}>`", [directive(f"treeprune.{name}") for name in names]
    else:
        link, directives = "{{std:" + kind + "}}`{0}`", [f".. auto{kind}:: {name}" for name in names]
    rows = "".join(f"| {link.format(name)} | {summary(kind, name)} |\n" for name in names)
    return f"| {kind.title()} | In short |\n|---|---|\n{rows}\n```{{eval-rst}}\n" + "\n\n".join(directives) + "\n```"


def on_source(app, page, source):
    if page == "reference/api":
        source[0] = LIST.sub(with_entries, source[0])


def setup(app):
    app.connect("source-read", on_source)
