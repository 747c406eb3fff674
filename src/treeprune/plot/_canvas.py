"""Axes on which a tree is drawn with its root at any side."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._support.arrays import Floats
from ._style import POINTS_PER_INCH

ORIENTATIONS = ("top", "left", "right", "bottom")
_OPPOSITE = {"top": "bottom", "bottom": "top", "left": "right", "right": "left"}


@dataclass(frozen=True)
class Canvas:
    """The drawing code thinks of a node's x along the leaves, and its y toward the root. This turns them as needed."""

    ax: Axes
    root_side: str = "top"

    @property
    def is_upright(self) -> bool:
        return self.root_side in ("top", "bottom")

    @property
    def leaf_side(self) -> str:
        return _OPPOSITE[self.root_side]

    @property
    def leaf_axis(self) -> Any:
        return self.ax.xaxis if self.is_upright else self.ax.yaxis

    @property
    def height_axis(self) -> Any:
        return self.ax.yaxis if self.is_upright else self.ax.xaxis

    @property
    def length_in_points(self) -> float:
        """The length of the axis along the leaves."""
        box = self.ax.get_window_extent()
        pixels = box.width if self.is_upright else box.height
        return pixels * POINTS_PER_INCH / self.ax.figure.dpi

    def turned(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return the two in the order of the axes: horizontal, and then vertical."""
        return (x, y) if self.is_upright else (y, x)

    def points(self, x: Floats, y: Floats) -> Floats:
        return np.column_stack(self.turned(x, y))

    def set_limits(self, leaves: tuple[float, float], heights: tuple[float, float]) -> None:
        if self.root_side in ("bottom", "left"):
            heights = heights[::-1]
        horizontal, vertical = self.turned(leaves, heights)
        self.ax.set_xlim(horizontal)
        self.ax.set_ylim(vertical)

    def put_names_at_the_leaves(self) -> None:
        """Move the leaves' axis to their side. Only the axis of heights keeps its line."""
        self.leaf_axis.set_ticks_position(self.leaf_side)
        self.leaf_axis.set_label_position(self.leaf_side)
        self.ax.spines["bottom" if self.is_upright else "left"].set_visible(False)
