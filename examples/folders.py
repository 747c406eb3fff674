"""Summarise a folder in k parts of as even a size as its subfolders allow.

Usage: python examples/folders.py [FOLDER [K]]. The default is treeprune's own source.
"""

import os
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import treeprune as tp


def bytes_by_folder(top: Path) -> dict[Path, int]:
    """The bytes in each folder's own files, without those of its subfolders."""
    sizes = {}
    for name, subfolders, files in os.walk(top):
        subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
        sizes[Path(name).relative_to(top)] = sum(Path(name, file).lstat().st_size for file in files)
    return sizes


class SquaredTotal:
    """Squares of totals that add up to a fixed amount are least when the totals are even."""

    def node_losses(self, tree: tp.Tree, data: NDArray[np.int64]) -> NDArray[np.float64]:
        return tree.accumulate(data).astype(float) ** 2


def main() -> None:
    top = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(tp.__file__).parent
    k = int(sys.argv[2]) if len(sys.argv) > 2 else 6
    sizes = bytes_by_folder(top)
    tree = tp.Tree.from_paths({folder: folder / "*" for folder in sizes})
    # A folder opens into all its subfolders at once, so not every k exists.
    cut = tp.prune(tree, sizes, k=min(k, tree.n_leaves), loss=SquaredTotal, strategy="dp", if_skipped="larger")
    totals = np.bincount(cut.labels, tree.align(sizes))
    print(f"{cut.k} parts")
    for total, part in sorted(zip(totals, map(str, cut.nodes)), reverse=True):
        print(f"{total:14,.0f} bytes  {part}")


if __name__ == "__main__":
    main()
