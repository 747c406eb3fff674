from collections import Counter

import numpy as np
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import chain_linkage
from treeprune import plot


def test_each_cell_counts_the_leaves_of_its_true_row_and_predicted_column():
    points = np.array([[0], [1], [2], [3], [20], [21], [22], [200]])
    cut = tp.prune(hierarchy.linkage(points, "average"), points, k=2, min_size=2)
    ax = plot.confusion(tp.majority_vote(cut, list("bbbaaacc")))
    expected = Counter(zip("bbbaaacc", [*"bbbbaaa", "(set aside)"]))
    rows, columns = ([label.get_text() for label in axis.get_ticklabels()] for axis in (ax.yaxis, ax.xaxis))
    assert rows == ["a", "b", "c"] and columns == [*rows, "(set aside)"]
    assert ax.images[0].get_array().tolist() == [[expected[row, column] for column in columns] for row in rows]
    cells = {(rows[text.get_position()[1]], columns[text.get_position()[0]]): text for text in ax.texts}
    assert {cell: int(text.get_text()) for cell, text in cells.items()} == expected
    assert {cell for cell, text in cells.items() if text.get_color() == "white"} == {("a", "a"), ("b", "b")}
    assert ax.get_xlabel() == "Predicted class (error 37.5%)"


def test_many_classes_get_a_colour_bar_in_place_of_numbers():
    ax = plot.confusion(tp.majority_vote(tp.prune(chain_linkage(31), k=31), np.arange(31)))
    assert np.array_equal(ax.images[0].get_array(), np.eye(31)) and len(ax.texts) == 0
    assert (ax.images[0].colorbar.vmin, ax.images[0].colorbar.vmax) == (0, 1)
