"""The directives `autoloss` and `autostrategy`, and links from any docstring to the top-level names."""

import inspect
from pkgutil import resolve_name

from docutils import nodes
from docutils.statemachine import StringList
from numpydoc.docscrape import NumpyDocString
from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective

from treeprune import Partition
from treeprune._plugins.registry import entries
from treeprune._support.frozen import Frozen


class AutoPlugin(SphinxDirective):
    """Document a loss or a strategy under its registered name. Its class is private."""

    required_arguments = 1

    def run(self):
        kind, name = self.name.removeprefix("auto"), self.arguments[0]
        if name not in entries(kind):
            raise self.error(f"No {kind} is registered as {name!r}.")
        plugin = entries(kind)[name].plugin
        lines = [f".. autoclass:: {plugin.__module__}.{plugin.__name__}", "   :no-index:", "   :no-members:"]
        parsed = nodes.Element()
        self.state.nested_parse(StringList(lines, self.get_source_info()[0]), 0, parsed)
        signature = next(parsed.findall(addnodes.desc_signature))
        options = [part for part in signature if isinstance(part, addnodes.desc_parameterlist)]
        signature[:] = [addnodes.desc_annotation("", f"{kind} "), addnodes.desc_name("", name), *options]
        anchor = f"{kind}-{name}"
        signature["ids"].append(anchor)
        signature["_toc_parts"], signature["_toc_name"] = (anchor,), name
        signature.parent["no-contents-entry"] = False
        self.env.get_domain("std").note_object(kind, name, anchor, location=signature)
        return [addnodes.index(entries=[("single", f"{name} ({kind})", anchor, "", None)]), *parsed.children]


def link_to_top_level(app, env, node, text):
    """Let `prune` in the docstring of, say, treeprune.plot lead to treeprune.prune."""
    if node.get("refdomain") != "py":
        return None
    target = f"treeprune.{node['reftarget']}"
    return env.get_domain("py").resolve_xref(env, node.get("refdoc"), app.builder, "obj", target, node, text)


def hide_private_constructor(app, what, name, thing, options, signature, returns):
    """Results and partitions come from functions. Their constructors are the library's own."""
    if what == "class" and issubclass(thing, (Frozen, Partition)):
        return "", None
    return None


def index_attributes(app, doctree):
    """Let each name under a class's "Attributes" be linked to. It leads to the class, whose text explains it."""
    python = app.env.get_domain("py")
    for name, entry in list(python.objects.items()):
        if entry.objtype != "class" or entry.aliased or entry.docname != app.env.docname:
            continue
        docstring = NumpyDocString(inspect.getdoc(resolve_name(name)))
        for attribute in docstring["Attributes"]:
            for word in attribute.name.split(", "):
                if f"{name}.{word}" not in python.objects:
                    python.note_object(f"{name}.{word}", "attribute", entry.node_id)


def setup(app):
    for kind in ("loss", "strategy"):
        app.add_object_type(kind, kind)
        app.add_directive(f"auto{kind}", AutoPlugin)
    app.connect("autodoc-process-signature", hide_private_constructor, priority=100)
    app.connect("doctree-read", index_attributes)
    app.connect("missing-reference", link_to_top_level)
