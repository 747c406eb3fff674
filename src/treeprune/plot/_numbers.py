"""Numbers at a tree's nodes, such as those of a path's collapses, which never overlap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

from .._engine.path import Path, collapses
from .._support.arrays import Bools, Floats, Ints
from ._branches import Canvas
from ._style import INK, ink_on, is_dark

# Of more than _MOST_NUMBERS collapses, only _NUMBERS_IF_MORE are numbered.
_MOST_NUMBERS = 150
_NUMBERS_IF_MORE = 20
_MOST_LARGE_NUMBERS = 20
_LARGE_FONT = 9
_SMALL_FONT = 6.5
_FAINT = "#777777"


def collapse_numbers(
    ax: Axes, path: Path, in_a_cluster: Bools, shown: Bools, x: Floats, y: Floats
) -> tuple[list[Text], int]:
    """Put each number on its node. Return them, with the most important first, and the count of all collapses."""
    nodes, numbers = collapses(path)
    total = len(nodes)
    # The collapses within clusters are those that lead to the cut.
    is_done = in_a_cluster[nodes]
    is_last_done = is_done & (numbers == numbers[is_done].max(initial=0))

    # The last that was done comes first, and then the others from the latest to the earliest.
    by_priority = np.lexsort((-numbers, ~is_last_done))
    places = by_priority[shown[nodes[by_priority]]]
    if total > _MOST_NUMBERS:
        places = places[:_NUMBERS_IF_MORE]
    size = _LARGE_FONT if total <= _MOST_LARGE_NUMBERS else _SMALL_FONT
    texts = []
    for place in places:
        node = nodes[place]
        style = _number_style(size, is_done[place], is_last_done[place])
        texts.append(ax.text(x[node], y[node], str(numbers[place]), ha="center", va="center", in_layout=False, **style))
    return texts, total


def cluster_numbers(
    canvas: Canvas, sizes: Ints, x: Floats, y: Floats, colours: Floats, lifts: Floats, captions: Sequence[object]
) -> list[Text]:
    """Write each cluster's caption in its colour, lifted toward the root by so many points. The largest come first."""
    ax = canvas.ax
    size = _LARGE_FONT - 1 if len(sizes) <= _MOST_LARGE_NUMBERS else _SMALL_FONT
    toward_root = 1 if canvas.root_side in ("top", "right") else -1
    texts = []
    for label in np.argsort(-sizes, kind="stable")[:_MOST_NUMBERS]:
        shift = canvas.turned(0, toward_root * lifts[label])
        style: dict[str, Any] = {
            "transform": offset_copy(ax.transData, ax.figure.figure, *shift, units="points"),
            "color": "white" if is_dark(colours[label]) else "black",
            "bbox": {"boxstyle": "round,pad=0.2", "facecolor": colours[label], "edgecolor": "none"},
        }
        place = canvas.turned(x[label], y[label])
        texts.append(
            ax.text(*place, str(captions[label]), size=size, ha="center", va="center", in_layout=False, **style)
        )
    return texts


def hide_overlaps(ax: Axes, texts: list[Text], *, total: int, noun: str, root_x: float) -> None:
    """Show only the texts that overlap no earlier one, and a note if those are fewer than `total`.

    A text is never moved, since it would seem to mark another node.
    """
    note = _add_empty_note(ax, root_x)
    ax.add_artist(_OverlapGuard(ax, texts, note, total, noun))


def _number_style(size: float, is_done: bool, is_last_done: bool) -> dict[str, Any]:
    """Return the text properties of a number: dark if its collapse is done, and bold in a frame if it is the last."""
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none"}
    if is_last_done:
        return {"fontsize": size + 2, "fontweight": "bold", "color": INK, "bbox": box | {"edgecolor": INK}}
    colour = INK if is_done else _FAINT
    return {"fontsize": size, "fontweight": "normal", "color": colour, "bbox": box}


def _add_empty_note(ax: Axes, root_x: float) -> Text:
    """Add a text in the top corner that is farther from the root's number."""
    left, right = ax.get_xlim()
    if abs(root_x - right) < abs(root_x - left):
        corner = 0.01
        side = "left"
    else:
        corner = 1.0
        side = "right"
    ink = ink_on(ax)
    return ax.text(corner, 1, "", transform=ax.transAxes, ha=side, va="top", size=7, color=ink, in_layout=False)


class _OverlapGuard(Artist):
    """Hides each number that would overlap an earlier one, and counts those that are left in a note.

    It acts at every draw, since the layout, the figure's size and the axes' scale can all change until then.
    """

    # Below that of any text, so that its turn comes first.
    zorder = 0
    # For a figure that was pickled without one.
    _noun = "numbers"

    def __init__(self, ax: Axes, numbers: list[Text], note: Text, total: int, noun: str) -> None:
        super().__init__()
        self._ax = ax
        self._numbers = numbers
        self._note = note
        self._total = total
        self._noun = noun
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        boxes = {text: _box(text, renderer) for text in self._numbers if self._is_in_view(text)}
        kept = _without_overlaps(boxes, taken=[])
        if len(kept) < self._total and self._note.axes is not None:
            # The note needs room too, and is at its widest with the largest count.
            self._note.set_text(self._note_text(self._total))
            kept = _without_overlaps(boxes, taken=[_box(self._note, renderer)])
        if len(kept) < self._total:
            self._note.set_text(self._note_text(len(kept)))
        else:
            self._note.set_text("")
        for text in self._numbers:
            text.set_visible(text in kept)

    def _note_text(self, n_shown: int) -> str:
        return f"{n_shown:,} of {self._total:,} {self._noun} shown"

    def _is_in_view(self, text: Text) -> bool:
        """Tell whether a text is still on the axes, and within their limits."""
        if text.axes is None:
            return False
        x, y = self._ax.transData.transform(text.get_position())
        return self._ax.bbox.padded(0.5).contains(x, y)


def _box(text: Text, renderer: RendererBase) -> Bbox:
    """Return what a text covers, with its background."""
    # A hidden text has no extent.
    text.set_visible(True)
    text.update_bbox_position_size(renderer)
    background = text.get_bbox_patch()
    if background is None:
        return text.get_window_extent(renderer)
    return background.get_window_extent(renderer)


def _without_overlaps(boxes: dict[Text, Bbox], taken: list[Bbox]) -> set[Text]:
    """Return the texts whose boxes overlap neither what is taken nor an earlier one that was kept."""
    occupied = list(taken)
    kept = set()
    for text, box in boxes.items():
        if not box.count_overlaps(occupied):
            occupied.append(box)
            kept.add(text)
    return kept
