import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import treeprune as tp

POINTS = np.random.default_rng(0).normal(size=(330, 2))
SQUARE = squareform(pdist(POINTS))


@pytest.mark.parametrize("data", [POINTS, SQUARE, squareform(SQUARE)], ids=["points", "square", "condensed"])
def test_any_block_is_that_part_of_the_matrix(both_kernels, data):
    distances = tp.Distances(data, "euclidean" if data is POINTS else "precomputed")
    rows, columns = [7, 329, 0, 7], [0, 7, 200]
    np.testing.assert_allclose(distances.between(rows, columns), SQUARE[np.ix_(rows, columns)])
    with pytest.raises(tp.TreePruneError, match="from 0 to 329"):
        distances.between([330], [0])


@pytest.mark.parametrize("row", [0, 63, 64, 130, 200, 260, 328])
def test_one_asymmetric_cell_is_found_in_any_tile(both_kernels, row):
    matrix = SQUARE.copy()
    matrix[329, row] += 0.001
    with pytest.raises(tp.TreePruneError, match=f"not symmetric.*row {row}, column 329"):
        tp.Distances(matrix, "precomputed")


def test_rounding_in_a_matrix_is_no_fault():
    rows = np.random.default_rng(0).normal(size=(40, 9))
    assert tp.Distances(1 - np.corrcoef(rows), "precomputed").between([3], [3]).tolist() == [[0]]


def test_a_named_metric_may_not_be_negative_and_a_function_is_warned_of():
    points, merges = np.array([[2.0, 3], [4, 5], [3, 3]]), [[0, 1, 1, 2], [2, 3, 2, 3]]
    with pytest.raises(tp.TreePruneError, match="'dice' gives a negative distance"):
        tp.prune(merges, points, k=1, metric="dice")
    with pytest.warns(UserWarning, match="negative distance") as caught:
        assert tp.prune(merges, points, k=1, metric=lambda a, b: -a @ b).loss == -(23 + 15 + 27)
    assert len(caught) == 1
    assert tp.prune(merges, points, k=1, metric=lambda a, b: -2e-16).loss == 0
