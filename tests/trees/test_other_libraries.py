import hdbscan
import higra
import igraph
import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet, fcluster, linkage
from sklearn.cluster import HDBSCAN

import treeprune as tp
from oracles import blobs, first_appearance, meeting_heights

POINTS, CLASSES = blobs(per_cluster=25, spread=6)
APART = [[0, 1, 1, 2], [2, 3, 2, 2], [5, 6, np.inf, 4], [4, 7, np.inf, 5]]


def test_a_tree_of_higra_comes_with_or_without_its_altitudes():
    merges = linkage(POINTS, "average")
    tree, altitudes, _ = higra.scipy_linkage_matrix_to_binary_hierarchy(merges)
    np.testing.assert_allclose(meeting_heights(tp.as_tree((tree, altitudes))), cophenet(merges))
    assert tp.prune(tree, POINTS, k=5).labels.tolist() == tp.prune(merges, POINTS, k=5).labels.tolist()


@pytest.mark.parametrize("method", ["community_fastgreedy", "community_walktrap"])
def test_a_dendrogram_of_igraph_is_cut_as_igraph_does_even_if_the_graph_is_in_parts(method):
    graph = igraph.Graph.Famous("Zachary") + igraph.Graph.Ring(5) + igraph.Graph.Full(3)
    graph.vs["name"] = [f"v{node}" for node in range(graph.vcount())]
    dendrogram = getattr(graph, method)()
    tree = tp.as_tree(dendrogram)
    assert tree.keys[:42].tolist() == graph.vs["name"] and np.isinf(tree.heights).sum() == 2
    for k in (3, 4, 9):
        assert tp.prune(tree, k=k, strategy="horizontal").labels.tolist() == first_appearance(
            dendrogram.as_clustering(k).membership
        )


@pytest.mark.parametrize("model", [HDBSCAN(min_cluster_size=6, copy=True), hdbscan.HDBSCAN(min_cluster_size=6)])
def test_a_fitted_hdbscan_gives_its_own_clusters(model):
    with pytest.raises(tp.TreePruneError, match="not fitted"):
        tp.as_tree(model)
    cut = tp.prune(model.fit(POINTS), loss="excess-of-mass", min_size=6, alpha=0)
    assert cut.labels.tolist() == first_appearance(model.labels_) and cut.k == 3
    cut = tp.prune(model.fit(np.vstack([[np.nan, 0], POINTS, [np.inf, 1]])), loss="excess-of-mass", min_size=6, alpha=0)
    assert cut.labels.tolist() == first_appearance(np.maximum(model.labels_, -1))


def test_no_finite_height_makes_an_infinite_merge_but_a_size_does():
    path = tp.pruning_path(APART, strategy="horizontal")
    assert (path.heights.tolist(), path.losses.tolist()) == ([np.inf, np.inf, 2, 1, 0], [np.inf, np.inf, 3, 1, 0])
    assert path.cut(height=1e300).labels.tolist() == first_appearance(fcluster(APART, 1e300, "distance"))
    with pytest.warns(UserWarning, match="loss is infinite"):
        assert [path.cut(k=2).k, path.cut(height=np.inf).k] == [2, 1]
    assert tp.pruning_path(APART).ks.tolist() == [3, 4, 5] and tp.prune(APART, [0, 1, 5, 6, 9], k=1).k == 1
    assert tp.as_tree(APART).lengths.tolist() == [1, 1, 2, 2, np.inf, np.inf, np.inf, 0, 0]
    assert tp.prune(APART, loss="patristic", alpha=1e9).losses.tolist() == [2, 4, 0]
    with pytest.raises(tp.TreePruneError, match="infinite branch"):
        tp.as_tree(APART).to_newick()
