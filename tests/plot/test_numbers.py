import io
from itertools import combinations

import numpy as np
import pytest
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from treeprune import plot

pytestmark = pytest.mark.slow


def numbers(ax):
    """Those that were drawn, and the notes."""
    texts = [text for text in ax.texts if text.get_visible() and text.get_text()]
    return [t for t in texts if t.get_text().isdigit()], [t for t in texts if not t.get_text().isdigit()]


def bold(ax):
    return [int(text.get_text()) for text in numbers(ax)[0] if text.get_fontweight() == "bold"]


def crowded(n):
    """By height, so that collapse i is row i of the linkage."""
    points = np.random.default_rng(0).normal(size=(n, 2))
    linkage = hierarchy.linkage(points, "average")
    path = tp.pruning_path(linkage, points, strategy="horizontal")
    return plot.dendrogram(path.cut(k=n // 2 if n < 150 else 6), path), linkage


def test_five_points_are_numbered_in_the_paths_order_with_no_note():
    path = tp.pruning_path(Z, X)
    ax = plot.dendrogram(path.cut(k=3), path)
    ax.figure.canvas.draw()
    texts, notes = numbers(ax)
    # From the left the points are 3, 0, 1, 13 and 10. The pairs go first, at a cost of 1 and 9.
    expected = {"1": (1.5, 1), "2": (3.5, 3), "3": (0.75, 2.5), "4": (2.125, pytest.approx(61 / 6))}
    assert {text.get_text(): text.get_position() for text in texts} == expected
    assert bold(ax) == [2] and notes == []


@pytest.mark.parametrize(("strategy", "dark"), [("weakest-link", ["1", "2"]), ("horizontal", ["1", "3"])])
def test_only_collapses_within_a_cluster_are_dark_even_if_the_cut_is_not_on_the_path(strategy, dark):
    ax = plot.dendrogram(tp.prune(Z, X, k=3, strategy=strategy), tp.pruning_path(Z, X))
    assert sorted(text.get_text() for text in numbers(ax)[0] if text.get_color() == "#333333") == dark
    assert bold(ax) == [int(dark[-1])]


CHANGES = {
    "as it is": lambda ax: None,
    "shrunk": lambda ax: ax.figure.set_size_inches(3, 2),
    "finer": lambda ax: ax.figure.set_dpi(170),
    "symlog": lambda ax: ax.set_yscale("symlog"),
}


@pytest.mark.parametrize(("n", "change"), [*((60, name) for name in CHANGES), (200, "as it is"), (800, "shrunk")])
def test_rendered_numbers_sit_on_their_nodes_never_overlap_and_are_counted(n, change):
    ax, linkage = crowded(n)
    CHANGES[change](ax)
    ax.figure.canvas.draw()
    texts, (note,) = numbers(ax)
    boxes = [text.get_bbox_patch().get_window_extent() for text in texts] + [note.get_window_extent()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert note.get_text() == f"{len(texts)} of {n - 1} numbers shown"
    assert len(texts) > 1 and bold(ax) == [30 if n == 60 else n - 6]

    theirs = hierarchy.dendrogram(linkage, no_plot=True)
    x_at = {ys[1]: (np.mean(xs) - 5) / 10 for xs, ys in zip(theirs["icoord"], theirs["dcoord"])}
    for text, box in zip(texts, boxes):
        height = linkage[int(text.get_text()) - 1, 2]
        assert text.get_position()[1] == height
        # A wedge's tip is over its middle, which moves the nodes above it.
        if n < 800:
            assert box.contains(*ax.transData.transform((x_at[height], height)))


def test_hidden_numbers_return_when_there_is_room():
    ax, _ = crowded(30)
    counts = []
    for inches in (2, 25):
        ax.figure.set(size_inches=(inches, inches), dpi=50)
        ax.figure.draw_without_rendering()
        counts.append(tuple(map(len, numbers(ax))))
    assert counts[0][0] < 29 and counts[1] == (29, 0)


def test_zooming_in_leaves_no_numbers_outside_the_axes():
    path = tp.pruning_path(Z, X)
    ax = plot.dendrogram(path.cut(k=3), path)
    ax.set_ylim(0, 2.7)
    ax.figure.canvas.draw()
    texts, (note,) = numbers(ax)
    assert sorted(text.get_text() for text in texts) == ["1", "3"] and note.get_text() == "2 of 4 numbers shown"


@pytest.mark.parametrize("kind", ["pdf", "svg"])
def test_vector_formats_are_thinned_too(kind):
    ax, _ = crowded(60)
    ax.figure.savefig(io.BytesIO(), format=kind, bbox_inches="tight")
    texts, (note,) = numbers(ax)
    assert note.get_text() == f"{len(texts)} of 59 numbers shown"
