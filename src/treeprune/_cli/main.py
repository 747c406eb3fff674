"""The entry point: run a command, write its result, and turn each way of failing into an exit status."""

from __future__ import annotations

import io
import os
import sys
import warnings
from argparse import Namespace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from .. import TreePruneError
from .._support.errors import MissingExtra
from .commands import COMMANDS
from .console import complain
from .files.opening import NEWICK_SUFFIXES
from .files.tree_file import newick_with_ids
from .flags import parse_flags
from .formats import choose_format, render
from .output import STANDARD, check_targets, write_all

_BAD_INPUT = 2
# As a shell reports SIGINT and SIGPIPE.
_INTERRUPTED = 130
_CLOSED_PIPE = 141
_PICTURE_DPI = 200
_PICTURE_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")


def main() -> int:
    warnings.showwarning = lambda message, *_, **__: complain("warning", message)
    try:
        _run(parse_flags(None))
    except KeyboardInterrupt:
        _exit_now(_INTERRUPTED)
    except BrokenPipeError:
        _exit_now(_CLOSED_PIPE)
    except (TreePruneError, MissingExtra) as error:
        complain("error", error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        complain("error", f"{cause}.")
    except MemoryError:
        complain("error", "There is not enough memory for this input.")
    else:
        return 0
    return _BAD_INPUT


def _exit_now(status: int) -> None:
    """A normal exit would wait for running work, or complain of output that it cannot flush."""
    if "joblib" in sys.modules:
        import psutil

        for child in psutil.Process().children(recursive=True):
            child.kill()
    os._exit(status)


def _run(arguments: Namespace) -> None:
    # Each file that is to be written is checked before any work is done.
    target = None if arguments.output == STANDARD else arguments.output
    pictures = {flag: getattr(arguments, flag, None) for flag in ("plot", "heatmap")}
    tree_file = getattr(arguments, "save_tree", None)
    tables = {flag: getattr(arguments, flag, None) for flag in ("summary", "markers", "labels")}
    page_file = getattr(arguments, "html", None)
    result_target = STANDARD if target is None else target
    by_flag = pictures | {"save-tree": tree_file, "html": page_file} | tables
    other_targets = {f"--{flag}": path for flag, path in by_flag.items() if path is not None}
    inputs = [getattr(arguments, name, None) for name in ("file", "tree")]
    check_targets(result_target, other_targets, [path for path in inputs if path])
    form = choose_format(arguments.format, target)
    table_forms = {flag: choose_format(None, path, f"--{flag}") for flag, path in tables.items() if path is not None}
    if target is not None and Path(target).suffix.lower() in {*NEWICK_SUFFIXES, ".nex", ".nexus"}:
        complain("warning", f"-o writes the result, as {form}, and no tree. For the tree, pass --save-tree.")
    for flag, picture in pictures.items():
        if picture is not None:
            _picture_format(picture, flag)
            _plot_module()

    result = COMMANDS[arguments.command](arguments)
    text = _encoded(render(result.columns, form))
    # All files are made before any is written, so that a failure changes none.
    files = {}
    if tree_file is not None and result.tree is not None and result.ids is not None:
        files[tree_file] = _encoded(newick_with_ids(result.tree, result.ids) + "\n")
    if page_file is not None and result.page is not None:
        files[page_file] = _encoded(result.page)
    for (flag, path), columns in zip(tables.items(), (result.summary, result.markers, result.labels)):
        if path is not None and columns is not None:
            files[path] = _encoded(render(columns, table_forms[flag]))
    for (flag, picture), draw in zip(pictures.items(), (result.draw, result.draw_heatmap)):
        if picture is not None and draw is not None:
            drawn = io.BytesIO()
            draw(_plot_module()).figure.savefig(drawn, format=_picture_format(picture, flag), dpi=_PICTURE_DPI)
            files[picture] = drawn.getvalue()
    write_all(files | {result_target: text})


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", errors="backslashreplace")


def _picture_format(path: str, flag: str) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _PICTURE_FORMATS:
        raise TreePruneError(f"--{flag} {path}: the name must end in one of {', '.join(_PICTURE_FORMATS)}.")
    return suffix


def _plot_module() -> ModuleType:
    """Import the plots, for drawing without a screen."""
    os.environ["MPLBACKEND"] = "Agg"
    return import_module("treeprune.plot")
