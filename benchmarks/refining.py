"""The strategy `refine`, beside the tools that are made for one loss each."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from inputs import Floats
from measure import added_bytes, best_times, in_memory, in_new_process, require, within
from models import BY_MODEL, by_bic, documents, draw_classes, gaussians, real_sets
from scores import mean_scores
from verdict import LOSS_RATIO, RAND_INDEX, Row

_N_MIXTURES = 30
_MOST_BYTES = 1.5e9
_MOST_INERTIA = 1.005


def hard_gaussians(seed: int, n: int = 2000, n_features: int | None = None) -> tuple[Floats, Any]:
    """2 to 10 Gaussians in 2 to 8 features, each turned at random, with axes up to ten times apart. They overlap."""
    rng = np.random.default_rng(seed)
    k, classes = draw_classes(rng, n)
    p = n_features or int(rng.integers(2, 9))
    # With more features, the centres must lie closer for the clusters to overlap as much.
    centres = rng.uniform(-1, 1, (k, p)) * 4 * k ** (1 / p) / np.sqrt(p / 2)
    shapes = np.linalg.qr(rng.normal(size=(k, p, p)))[0] * 0.3 * 10 ** rng.random((k, 1, p))
    return centres[classes] + np.einsum("ijk,ik->ij", shapes[classes], rng.normal(size=(n, p))), classes


def _by_model(points: Floats) -> Any:
    return tp.prune(tp.build_tree(points, "ward"), points, loss="gaussian", alpha=0, strategy="refine").labels


def refined_models() -> Iterator[Row]:
    for title, draw in (("overlapping", hard_gaussians), ("easy", gaussians)):
        mixtures = [draw(seed) for seed in range(_N_MIXTURES)]
        refining = BY_MODEL | {"strategy": "refine"}
        ours, pruned, theirs = mean_scores(mixtures, ours=refining, pruned=BY_MODEL, theirs=by_bic)
        target = theirs.index + 0.04 if title == "overlapping" else max(theirs.index, pruned.index)
        peers = f"the pruning: {pruned}; BIC: {theirs}"
        yield Row(f"Refined, {_N_MIXTURES} {title} mixtures", ours.of_k, peers, ours.index, RAND_INDEX, target)

    points, classes = hard_gaussians(0, 30_000, 5)
    start = time.perf_counter()
    by_search = by_bic(points)
    theirs = time.perf_counter() - start
    found, searched = (adjusted_rand_score(labels, classes) for labels in (_by_model(points), by_search))
    require(found > searched - 0.01, "the mixture's classes")
    ours = best_times(partial(_by_model, points))
    yield within("Refined `gaussian`, from 30,000 x 5 points to labels", "a search by BIC", *ours, theirs, 0.3)


def _point_sets() -> Iterator[tuple[str, Floats, int]]:
    for title, points, classes in real_sets():
        yield title.split(",")[0], (points - points.mean(axis=0)) / points.std(axis=0), len(set(classes))
    digits, _ = load_digits(return_X_y=True)
    yield "digits", digits, 10
    yield "digits", digits, 100
    yield "a mixture of 10,000 x 5", hard_gaussians(1, 10_000, 5)[0], 100
    yield "10,000 uniform points in the plane", np.random.default_rng(0).random((10_000, 2)), 100


def refined_inertia() -> Iterator[Row]:
    from bkmeans import BKMeans

    ratios = []
    for title, points, k in _point_sets():
        tree = tp.build_tree(points, "ward")
        pruned, ours = (tp.prune(tree, points, loss="inertia", k=k, strategy=each).loss for each in ("dp", "refine"))
        k_means = KMeans(k, n_init=10, random_state=0).fit(points).inertia_
        breathing = BKMeans(n_clusters=k, random_state=0).fit(points).inertia_
        ratios.append(ours / k_means)
        peers = f"the pruning: {pruned / k_means:.3f}; `bkmeans`: {breathing / k_means:.3f}"
        yield Row(f"Inertia over k-means', {title}, k = {k}", "", peers, ratios[-1], LOSS_RATIO, _MOST_INERTIA)
    yield Row("Inertia over k-means', the mean of these", "", "", float(np.mean(ratios)), LOSS_RATIO, 1)

    rng = np.random.default_rng(0)
    points = rng.normal(size=(100_000, 10)) + 1.5 * rng.normal(size=(50, 10))[rng.integers(50, size=100_000)]
    ours_call = partial(tp.prune, tp.build_tree(points, "ward"), points, loss="inertia", k=50, strategy="refine")
    their_call = partial(KMeans(50, n_init=10, random_state=0).fit, points)
    require(ours_call().loss <= _MOST_INERTIA * their_call().inertia_, "the inertia")
    yield within(
        "Refined `inertia`, a ready tree, 100,000 x 10, k = 50", "`KMeans`", *best_times(ours_call, their_call), 1
    )


def refined_pairs() -> Iterator[Row]:
    import kmedoids

    digits, _ = load_digits(return_X_y=True)
    for title, points, k in (("digits", digits, 10), ("a mixture of 2,000 x 5", hard_gaussians(1, 2000, 5)[0], 20)):
        distances = squareform(pdist(points))
        medoids = kmedoids.fasterpam(distances, k, random_state=0, n_cpu=1).labels
        theirs = tp.evaluate(medoids.astype(np.int64), points, loss="pairwise").sum()
        tree = tp.build_tree(points)
        pruned, ours = (tp.prune(tree, points, loss="pairwise", k=k, strategy=each).loss for each in ("dp", "refine"))
        peer = f"the pruning: {pruned / theirs:.3f}"
        yield Row(f"`pairwise` over FasterPAM's, {title}, k = {k}", "", peer, ours / theirs, LOSS_RATIO, None)


def _time_and_memory(n: int) -> tuple[float, int]:
    points, _ = hard_gaussians(0, n, 3)
    _by_model(points[:20_000])
    refine = partial(tp.prune, tp.build_tree(points, "ward"), points, loss="gaussian", alpha=0, strategy="refine")
    start = time.perf_counter()
    added = added_bytes(refine)
    return time.perf_counter() - start, added


def _memory_on_documents() -> int:
    counts, topics = documents(n_topics=5)
    # A tree of the commonest words alone, which is quick to build, and leaves refining something to do.
    tree = tp.build_tree(np.sqrt(counts[:, :32:4].toarray()), "ward")
    cuts = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        added = added_bytes(lambda: cuts.append(tp.prune(tree, counts, loss="multinomial", k=5, strategy="refine")))
    require(adjusted_rand_score(cuts[0].labels, topics) > 0.99, "the topics")
    return added


def refining_at_scale() -> Iterator[Row]:
    (small, _), (large, added) = (in_new_process(_time_and_memory, n) for n in (100_000, 1_000_000))
    yield within("Refined `gaussian`, 1M x 3", "100,000 x 3", large, small, 15)
    yield in_memory("Memory added by refined `gaussian`, 1M x 3", added, _MOST_BYTES)
    added = in_new_process(_memory_on_documents)
    yield in_memory("Memory added by refined `multinomial`, 100,000 x 50,000, sparse", added, _MOST_BYTES)
