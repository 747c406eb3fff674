"""The entry point: run a command, write its result, and turn each way of failing into an exit status."""

from __future__ import annotations

import io
import os
import sys
import warnings
from argparse import Namespace
from importlib import import_module
from pathlib import Path

from .. import TreePruneError
from .._files.files import NEWICK_SUFFIXES
from .._files.trees import newick_with_ids
from .._support.extras import MissingExtra
from .commands import COMMANDS
from .console import complain
from .flags import parse_flags
from .output import check_targets, choose_format, render, write_out, write_whole

_BAD_INPUT, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141
_PICTURE_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")


def main() -> int:
    warnings.showwarning = lambda message, *_, **__: complain("warning", message)
    try:
        _run(parse_flags(None))
    except KeyboardInterrupt:
        _leave_at_once(_INTERRUPTED)
    except BrokenPipeError:
        _leave_at_once(_CLOSED_PIPE)
    except (TreePruneError, MissingExtra) as error:
        complain("error", error)
    except OSError as error:
        complain("error", f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
    except MemoryError:
        complain("error", "There is not enough memory for this input.")
    else:
        return 0
    return _BAD_INPUT


def _leave_at_once(status: int) -> None:
    """A normal exit would wait for running work, or complain of output that it cannot flush."""
    if "joblib" in sys.modules:
        import psutil

        for child in psutil.Process().children(recursive=True):
            child.kill()
    os._exit(status)


def _run(arguments: Namespace) -> None:
    target = None if arguments.output == "-" else arguments.output
    picture = getattr(arguments, "plot", None)
    tree_file = getattr(arguments, "save_tree", None)
    inputs = [getattr(arguments, name, None) for name in ("file", "tree")]
    check_targets(
        [path for path in (target, picture, tree_file) if path is not None], [path for path in inputs if path]
    )
    form = choose_format(arguments.format, target)
    if target is not None and Path(target).suffix.lower() in {*NEWICK_SUFFIXES, ".nex", ".nexus"}:
        complain("warning", f"-o writes the result, as {form}, and no tree. For the tree, pass --save-tree.")
    if picture is not None:
        picture_format = Path(picture).suffix.lower().lstrip(".")
        if picture_format not in _PICTURE_FORMATS:
            raise TreePruneError(f"--plot {picture}: the name must end in one of {', '.join(_PICTURE_FORMATS)}.")
        os.environ["MPLBACKEND"] = "Agg"
        plot = import_module("treeprune.plot")

    result = COMMANDS[arguments.command](arguments)
    text = render(result.columns, form).encode("utf-8", errors="backslashreplace")
    if tree_file is not None and result.tree is not None and result.ids is not None:
        write_whole(tree_file, f"{newick_with_ids(result.tree, result.ids)}\n".encode(errors="backslashreplace"))
    if picture is not None and result.draw is not None:
        drawn = io.BytesIO()
        result.draw(plot).figure.savefig(drawn, format=picture_format, dpi=200)
        write_whole(picture, drawn.getvalue())
    if target is None:
        write_out(text)
    else:
        write_whole(target, text)
