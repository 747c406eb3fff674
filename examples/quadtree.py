"""Rate-distortion pruning: the quadtree codings of an image with the least error for their bits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import load_sample_image

import treeprune as tp

BITS_PER_GREY = 8


def coding_path(image: NDArray[Any]) -> tp.Path:
    """The path for a square image whose side is a power of 2. The keys count the blocks level by level."""
    depth = len(image).bit_length() - 1
    # With the bits of the row and the column interleaved, each block is one run of pixels.
    axes = np.arange(2 * depth).reshape(2, depth).T.ravel()
    pixels = image.reshape([2] * 2 * depth).transpose(axes).ravel()
    levels = [pixels.reshape(4**level, -1) for level in range(depth + 1)]
    errors = np.concatenate([blocks.var(axis=1) * blocks.shape[1] for blocks in levels])

    tree = tp.Tree.from_parents((np.arange(len(errors)) - 1) // 4)
    # Every node larger than a pixel has a flag that says whether it is split.
    flags = tree.by_index(tree.pass_down(1)) + (tree.sizes > 1)
    return tp.pruning_path(tree, loss=errors, penalty=tree.by_key(BITS_PER_GREY + flags))


def main() -> None:
    image = load_sample_image("china.jpg")[100:228, 100:228].mean(axis=2)
    path = coding_path(image)
    print("  alpha  blocks  bits per pixel  PSNR (dB)")
    for alpha in (3000, 300, 30, 3):
        cut = path.cut(alpha=alpha)
        psnr = 10 * np.log10(255**2 * image.size / cut.loss)
        print(f"{alpha:7}  {cut.k:6}  {cut.penalty / image.size:14.3f}  {psnr:9.1f}")


if __name__ == "__main__":
    main()
