"""Summarise a folder in k parts of as even a size as its subfolders allow.

Usage: python examples/folders.py [FOLDER [K]]. The default is treeprune's own source.
"""

import os
import sys
from pathlib import Path

import networkx as nx
import numpy as np
from numpy.typing import NDArray

import treeprune as tp


def read_folder(top: Path) -> tuple[nx.DiGraph, dict[Path, int]]:
    """The tree, and the bytes in each leaf. The loose files of a folder are one leaf."""
    graph, sizes = nx.DiGraph(), {}
    for name, subfolders, files in os.walk(top):
        folder = Path(name)
        subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
        if folder != top:
            graph.add_edge(folder.parent, folder)
        graph.add_edge(folder, folder / "*")
        sizes[folder / "*"] = sum((folder / file).lstat().st_size for file in files)
    return graph, sizes


class SquaredTotal:
    """Squares of totals that add up to a fixed amount are least when the totals are even."""

    def node_losses(self, tree: tp.Tree, data: NDArray[np.int64]) -> NDArray[np.float64]:
        return tree.accumulate(data).astype(float) ** 2


def main() -> None:
    top = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(tp.__file__).parent
    k = int(sys.argv[2]) if len(sys.argv) > 2 else 6
    graph, sizes = read_folder(top)
    tree = tp.as_tree(graph)
    # A folder opens into all its subfolders at once, so not every k exists.
    cut = tp.prune(tree, sizes, k=min(k, tree.n_leaves), loss=SquaredTotal, strategy="dp", if_skipped="larger")
    totals = np.bincount(cut.labels, tree.align(sizes))
    print(f"{cut.k} parts")
    for total, part in sorted(zip(totals, cut.nodes), reverse=True):
        print(f"{total:14,.0f} bytes  {part.relative_to(top)}")


if __name__ == "__main__":
    main()
