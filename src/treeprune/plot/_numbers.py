"""The numbers of a path's collapses, which never overlap."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from .._engine.path import Path, collapses
from .._support.arrays import Bools, Floats
from ._style import INK

_MOST_NUMBERS, _NUMBERS_IF_MORE = 150, 20
_FAINT = "#777777"


def number_collapses(ax: Axes, path: Path, in_a_cluster: Bools, shown: Bools, x: Floats, y: Floats) -> None:
    """Put each number on its node. One that has no room is hidden: if moved, it would seem to mark another node."""
    nodes, numbers = collapses(path)
    total = len(nodes)
    is_last = in_a_cluster[nodes] & (numbers == numbers[in_a_cluster[nodes]].max(initial=0))
    by_priority = np.lexsort((-numbers, ~is_last))
    texts = [
        ax.text(
            x[nodes[place]],
            y[nodes[place]],
            str(numbers[place]),
            ha="center",
            va="center",
            fontsize=(9 if total <= 20 else 6.5) + 2 * is_last[place],
            fontweight="bold" if is_last[place] else "normal",
            color=INK if in_a_cluster[nodes[place]] else _FAINT,
            bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": INK if is_last[place] else "none"},
            in_layout=False,
        )
        for place in by_priority[shown[nodes[by_priority]]][: total if total <= _MOST_NUMBERS else _NUMBERS_IF_MORE]
    ]
    # The top corner that is farther from the root's number.
    corner, side = (0.01, "left") if x[-1] > np.mean(ax.get_xlim()) else (1.0, "right")
    note = ax.text(corner, 1, "", transform=ax.transAxes, ha=side, va="top", size=7, color=INK, in_layout=False)
    ax.add_artist(_OverlapGuard(ax, texts, note, total))


class _OverlapGuard(Artist):
    """Hides each number that would overlap an earlier one, and counts those that are left in a note.

    It acts at every draw, since the layout, the figure's size and the axes' scale can all change until then.
    """

    # Below that of any text, so that its turn comes first.
    zorder = 0

    def __init__(self, ax: Axes, numbers: list[Text], note: Text, total: int) -> None:
        super().__init__()
        self._ax, self._numbers, self._note, self._total = ax, numbers, note, total
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        boxes = {text: _box(text, renderer) for text in self._numbers if self._is_in_view(text)}
        kept = _apart(boxes, [])
        if len(kept) < self._total and self._note.axes is not None:
            # The note needs room too, and is at its widest with the largest count.
            self._note.set_text(self._count(self._total))
            kept = _apart(boxes, [_box(self._note, renderer)])
        self._note.set_text(self._count(len(kept)) if len(kept) < self._total else "")
        for text in self._numbers:
            text.set_visible(text in kept)

    def _count(self, shown: int) -> str:
        return f"{shown:,} of {self._total:,} numbers shown"

    def _is_in_view(self, text: Text) -> bool:
        return text.axes is not None and self._ax.bbox.padded(0.5).contains(
            *self._ax.transData.transform(text.get_position())
        )


def _box(text: Text, renderer: RendererBase) -> Bbox:
    """What a text covers, with its background."""
    # A hidden text has no extent.
    text.set_visible(True)
    text.update_bbox_position_size(renderer)
    return (text.get_bbox_patch() or text).get_window_extent(renderer)


def _apart(boxes: dict[Text, Bbox], taken: list[Bbox]) -> set[Text]:
    """The texts whose boxes overlap neither what is taken nor an earlier one that was kept."""
    kept: dict[Text, Bbox] = {}
    for text, box in boxes.items():
        if not box.count_overlaps([*taken, *kept.values()]):
            kept[text] = box
    return set(kept)
