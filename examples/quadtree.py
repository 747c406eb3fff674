"""Rate-distortion pruning: the quadtree coding of an image with the least error for its bits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import load_sample_image

import treeprune as tp

Block = tuple[int, int, int]  # top, left, side


class Quadtree:
    def __init__(self, side: int) -> None:
        self.root = (0, 0, side)

    def children(self, block: Block) -> list[Block]:
        top, left, side = block
        half = side // 2
        return [(top + down, left + right, half) for down in (0, half) for right in (0, half) if half]


def bits(block: Block, image_side: int) -> float:
    """8 for the block's grey, a flag that it is not split, and its share of its ancestors' flags."""
    side = block[2]
    share_of_ancestors = (1 - (side / image_side) ** 2) / 3
    return 8 + (side > 1) + share_of_ancestors


def coding_path(image: NDArray[Any]) -> tuple[tp.Path, dict[Block, float]]:
    """The path for a square image whose side is a power of 2, and each block's bits."""
    tree = tp.as_tree(Quadtree(len(image)))
    pixels = {(top, left, 1): grey for (top, left), grey in np.ndenumerate(image)}
    rates = {block: bits(block, len(image)) for block in tree.keys}
    return tp.pruning_path(tree, pixels, loss="inertia", penalty=rates), rates


def main() -> None:
    image = load_sample_image("china.jpg")[100:228, 100:228].mean(axis=2)
    path, rates = coding_path(image)
    print("  alpha  blocks  bits per pixel  PSNR (dB)")
    for alpha in (3000, 300, 30, 3):
        cut = path.cut(alpha=alpha)
        rate = sum(rates[block] for block in cut.nodes) / image.size
        print(f"{alpha:7}  {cut.k:6}  {rate:14.3f}  {10 * np.log10(255**2 * image.size / cut.loss):9.1f}")


if __name__ == "__main__":
    main()
