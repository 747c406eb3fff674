"""Writing files: whole or not at all, and never over an input."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

from .. import TreePruneError


def check_targets(targets: list[str], inputs: list[str]) -> None:
    """Refuse files that could not be written, or must not be."""
    if len({os.path.realpath(target) for target in targets}) < len(targets):
        raise TreePruneError("Two of the flags for output name the same file.")
    for target in map(Path, targets):
        if target.is_dir():
            raise TreePruneError(f"{target} is a folder. Name a file to write.")
        if not target.resolve().parent.is_dir():
            raise TreePruneError(f"Cannot write {target}: the folder {target.parent} does not exist.")
        to_change = target if target.exists() else target.resolve().parent
        if not os.access(to_change, os.W_OK):
            raise TreePruneError(f"Cannot write {target}: permission denied.")
        if any(_is_same_file(source, target) for source in inputs):
            raise TreePruneError(f"{target} is an input, and will not be overwritten. Name another file.")


def _is_same_file(source: str, target: Path) -> bool:
    """Standard input, "-", may be redirected from the target too."""
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return target.is_file() and os.path.samestat(status, target.stat())
    except OSError:
        return False


def write_out(content: bytes) -> None:
    """Write to standard output, which may take only a part at a time."""
    remaining = memoryview(content)
    while remaining:
        remaining = remaining[sys.stdout.buffer.write(remaining) :]
    sys.stdout.buffer.flush()


def write_whole(target: str, content: bytes) -> None:
    """Write through a file beside the target, which takes its place only once it is complete."""
    if os.path.exists(target) and not os.path.isfile(target):
        # A pipe or a device cannot be replaced.
        Path(target).write_bytes(content)
        return
    final = Path(target).resolve()
    draft = final.with_name(f".treeprune-{os.urandom(6).hex()}")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if final.exists():
            shutil.copymode(final, draft)
        os.replace(draft, final)
    except OSError as error:
        raise TreePruneError(f"Cannot write {target}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
