"""Summarise a folder's disk usage in about 20 rows, with every byte in exactly one.

Usage: python examples/folders.py [FOLDER [PICTURE]]. The default is treeprune's own source, and no picture.
"""

import os
import sys
from pathlib import Path

import treeprune as tp

MOST_ROWS = 20
OWN_FILES = "(own files)"


def bytes_by_path(top: Path) -> dict[tuple[str, ...], int]:
    """The bytes in each folder's own files. They stand beside its subfolders, as one more entry."""
    sizes = {}
    for name, subfolders, files in os.walk(top):
        subfolders.sort()
        path = (top.name, *Path(name).relative_to(top).parts, OWN_FILES)
        sizes[path] = sum(Path(name, file).lstat().st_size for file in files)
    return sizes


def main() -> None:
    top = Path(sys.argv[1] if len(sys.argv) > 1 else Path(tp.__file__).parent).resolve()
    sizes = bytes_by_path(top)
    weights = list(sizes.values())
    if not any(weights):
        sys.exit(f"{top} is no folder, or holds no bytes.")
    tree = tp.Tree.from_paths(list(sizes), taxonomy=False, subtotals=False)

    # Few rows are as small as the floor, so start far below an even share.
    floor = sum(weights) / MOST_ROWS / 10
    while (cut := tp.prune(tree, strategy="roll-up", floor=floor, weights=weights)).k > MOST_ROWS:
        floor *= 1.1
    table = tp.summarize(cut, weights=weights).sort_values("weight", ascending=False)
    for total, name in zip(table["weight"], table["name"]):
        print(f"{total:16,.0f} bytes  {name}")
    if len(sys.argv) > 2:
        ax = tp.plot.pruned(cut, weights=[size / 1e6 for size in weights])
        ax.set(xlabel="Folder (MB)", ylabel="", yticks=[])
        ax.figure.figure.savefig(sys.argv[2], dpi=110)


if __name__ == "__main__":
    main()
