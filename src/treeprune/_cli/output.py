"""Writing the outputs: all of them whole, or none, and never over an input."""

from __future__ import annotations

import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import combinations
from pathlib import Path
from typing import TextIO

from .. import TreePruneError
from .console import closed_pipe_as_broken
from .files.cells import composed

# The name of standard input or output.
STANDARD = "-"


def check_targets(result: str, others: dict[str, str], inputs: list[str]) -> None:
    """Refuse files that could not be written, or must not be. `others` has the target of each flag but -o."""
    if result == STANDARD and sys.stdout is None:
        raise TreePruneError("Standard output is closed. Name a file with -o.")
    for flag, target in others.items():
        if target == STANDARD:
            raise TreePruneError(f"{flag} needs the name of a file. Only -o takes '-', for standard output.")
        if result == STANDARD and _is_redirected(sys.stdout, target):
            raise TreePruneError(f"{flag} names {target}, which standard output goes to as well. Name another file.")
    targets = [target for target in (result, *others.values()) if target != STANDARD]
    for target in targets:
        with _writing(target):
            _check_writable(target)
        if any(_is_input(source, target) for source in inputs):
            raise TreePruneError(f"{target} is an input, and will not be overwritten. Name another file.")
    for one, other in combinations(targets, 2):
        with _writing(one):
            if _are_one_file(one, other):
                raise TreePruneError(f"Two of the flags for output name the same file: {one} and {other}.")


def _are_one_file(one: str, other: str) -> bool:
    """Tell whether two targets, which need not exist yet, are one entry of one folder."""
    first = Path(one).resolve()
    second = Path(other).resolve()
    if first == second:
        return True
    if _folded(first.name) != _folded(second.name) or not first.parent.samefile(second.parent):
        return False
    # Only the disk knows which differences it ignores. So make a file with one spelling, and look for the other.
    with _spare_name_beside(one) as spare:
        probe = spare.with_name(spare.name + first.name)
        probe.touch(exist_ok=False)
        try:
            return spare.with_name(spare.name + second.name).exists()
        finally:
            probe.unlink()


def _folded(name: str) -> str:
    """Return the name without what some disks ignore: its case, and its Unicode form."""
    return composed(name).casefold()


def _check_writable(target: str) -> None:
    if os.path.isdir(target):
        raise TreePruneError(f"{target} is a folder. Name a file to write.")
    if os.path.basename(target) in ("", os.curdir, os.pardir):
        raise TreePruneError(f"{target!r} is not the name of a file. Name a file to write.")
    with suppress(FileNotFoundError, NotADirectoryError):
        # `stat` raises for a loop of links, or a name that is too long.
        os.stat(target)
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise TreePruneError(f"Cannot write {target}: permission denied.")
    if _is_stream(target):
        return
    folder = Path(target).resolve().parent
    if not folder.is_dir():
        raise TreePruneError(f"Cannot write {target}: the folder {Path(target).parent} does not exist.")
    # A file that exists needs this too, since its draft is made beside it.
    if not os.access(folder, os.W_OK):
        raise TreePruneError(f"Cannot write {target}: permission denied in the folder {folder}.")


def _is_input(source: str, target: str) -> bool:
    if source == STANDARD:
        return _is_redirected(sys.stdin, target)
    return os.path.isfile(source) and os.path.isfile(target) and os.path.samefile(source, target)


def _is_redirected(stream: TextIO | None, target: str) -> bool:
    """Tell whether a standard stream reads or writes this regular file."""
    if stream is None:
        return False
    try:
        status = os.fstat(stream.fileno())
        return stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.stat(target))
    except OSError:
        return False


def _is_stream(target: str) -> bool:
    """Tell whether this is standard output, a pipe or a device, none of which can be replaced."""
    return target == STANDARD or (os.path.exists(target) and not os.path.isfile(target))


def write_all(contents: dict[str, bytes]) -> None:
    """Write each target, so that a failure leaves every file as it was.

    Files are first written as drafts beside their targets. Streams come next, since what they have taken cannot be
    taken back. Only then do the drafts replace the files.
    """
    streams = [target for target in contents if _is_stream(target)]
    with ExitStack() as cleanup:
        drafts = {}
        for target, content in contents.items():
            if target not in streams:
                with _writing(target):
                    drafts[target] = cleanup.enter_context(_spare_name_beside(target))
                    _write_draft(drafts[target], target, content)
        try:
            for target in streams:
                with _writing(target), closed_pipe_as_broken():
                    _write_stream(target, contents[target])
        except BrokenPipeError:
            # A reader such as `head` has seen enough, which is no reason to lose the files.
            _replace_all(drafts)
            raise
        _replace_all(drafts)


def _write_draft(draft: Path, target: str, content: bytes) -> None:
    with open(draft, "xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if os.path.exists(target):
        shutil.copymode(target, draft)


def _write_stream(target: str, content: bytes) -> None:
    if target != STANDARD:
        Path(target).write_bytes(content)
        return
    # What a buffer failed to write, Python would try again at exit, and complain a second time.
    unbuffered = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
    remaining = memoryview(content)
    while remaining:
        remaining = remaining[unbuffered.write(remaining) :]


def _replace_all(drafts: dict[str, Path]) -> None:
    """Put each draft in its target's place. If one is refused, put back the files that were replaced before it."""
    # `undo` unwinds first, while the backups still exist.
    with ExitStack() as cleanup, ExitStack() as undo:
        for number, (target, draft) in enumerate(drafts.items(), 1):
            final = Path(target).resolve()
            with _writing(target):
                if number == len(drafts):
                    # Nothing can fail after the last, so it needs no way back.
                    os.replace(draft, final)
                elif final.exists():
                    backup = cleanup.enter_context(_spare_name_beside(target))
                    _link_or_copy(final, backup)
                    os.replace(draft, final)
                    undo.callback(os.replace, backup, final)
                else:
                    os.replace(draft, final)
                    undo.callback(final.unlink)
        undo.pop_all()


def _link_or_copy(file: Path, backup: Path) -> None:
    try:
        os.link(file, backup)
    except OSError:
        shutil.copy2(file, backup)


@contextmanager
def _spare_name_beside(target: str) -> Iterator[Path]:
    """Lend an unused name in the target's folder, and then delete whatever has it."""
    spare = Path(target).resolve().with_name(f".treeprune-{os.urandom(6).hex()}")
    try:
        yield spare
    finally:
        with suppress(OSError):
            spare.unlink()


@contextmanager
def _writing(target: str) -> Iterator[None]:
    """Name the target in an error of the system's, which would name its draft, or nothing."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "to standard output" if target == STANDARD else target
        raise TreePruneError(f"Cannot write {name}: {error.strerror or error}.") from None
