"""treeprune beside other tools that do the same work, or the nearest thing."""

import compileall
import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import treeprune as tp
from inputs import SHAPES, Floats, points, random_tree
from measure import best_times, faster, require, within
from point_sets import fashion, flights
from treeprune.estimator import PrunedTreeClassifier, PrunedTreeRegressor
from verdict import Row

MILLION = 1_000_000


def _trees(*shapes: str) -> Iterator[tuple[str, Floats, Floats]]:
    """Each title, linkage and data: Ward's trees of real points, and then made-up trees of a million leaves."""
    for title, data in (("Fashion-MNIST, 60,000 x 50", fashion(60_000)), ("flights, 327,346 x 3", flights())):
        yield title, tp.build_tree(data, "ward").to_linkage(), data
    for shape in shapes:
        yield f"{shape}, 1M x 8", SHAPES[shape](MILLION), points(MILLION)


def engine() -> Iterator[Row]:
    import higra

    for title, linkage, data in _trees("random"):
        tree, n = tp.as_tree(linkage), len(data)
        losses = tp.get_loss("wss").node_losses(tree, data)
        gains = losses - np.bincount(tree.parents[:-1], losses[:-1], minlength=tree.n_nodes)
        theirs, ones = higra.Tree(np.append(tree.parents[:-1], tree.root)), np.ones(tree.n_nodes)
        ours = partial(tp.pruning_path, tree, loss=losses)
        # With its default of 10 pieces, Higra's answer is an approximation.
        energy = partial(higra.hierarchy_to_optimal_energy_cut_hierarchy, theirs, losses, ones, n)
        regression = partial(higra.tree_monotonic_regression, theirs, gains, "least_square")

        alphas = ours().to_linkage()[:, 2]
        merged, levels = energy()
        levels = np.repeat(levels[n:], np.bincount(merged.parents()[:-1])[n:] - 1)
        require(np.allclose(alphas, np.sort(levels), rtol=1e-6), "Higra's optimal energy cuts")
        require(np.allclose(alphas, np.sort(regression()[n:]), rtol=1e-6), "Higra's regression")
        own, first, second = best_times(ours, energy, regression)
        yield faster(f"Path as energy cuts, {title}", "Higra's optimal energy cuts", own, first, 20)
        yield faster(f"Path from node losses, {title}", "Higra's monotonic regression", own, second, 3)


def one_cut() -> Iterator[Row]:
    for title, linkage, data in _trees("random", "chain"):
        whole_path = partial(tp.pruning_path, linkage, data)
        ks, half = whole_path().ks, len(data) // 2
        skipped = np.setdiff1d(np.arange(1, len(data)), ks)
        k, low, high = (
            int(sizes[np.abs(sizes - near).argmin()]) for sizes, near in ((ks, 50), (skipped, 50), (skipped, half))
        )
        flat = partial(hierarchy.fcluster, linkage, k, "maxclust")
        require(adjusted_rand_score(flat(), tp.prune(linkage, k=k, strategy="horizontal").labels) == 1, "fcluster")
        cuts = [partial(tp.prune, linkage, data, k=size) for size in (k, low, high)]
        require([cut().k for cut in cuts] == [k, low, high], "the sizes")
        theirs, path, on_path, at_low, at_high = best_times(flat, whole_path, *cuts)
        yield within(f"`pruning_path` from a linkage, {title}", "`fcluster`", path, theirs, 3)
        yield within(f"`prune`, k = {k:,} on the path, {title}", "`fcluster`", on_path, theirs, 1.5)
        for size, seconds in ((low, at_low), (high, at_high)):
            yield within(f"`prune`, k = {size:,} skipped, {title}", "`pruning_path`", seconds, path, 3)


def _prune_by_recursion(parents: list[int], losses: list[float], alpha: float) -> tuple[float, list[int]]:
    """What one would write without the library."""
    children: list[list[int]] = [[] for _ in parents]
    for node, parent in enumerate(parents):
        if parent >= 0:
            children[parent].append(node)

    def best(node: int) -> tuple[float, list[int]]:
        closed = losses[node] + alpha
        cost, clusters = 0.0, []
        for child in children[node]:
            child_cost, child_clusters = best(child)
            cost += child_cost
            clusters += child_clusters
        return (cost, clusters) if children[node] and cost < closed else (closed, [node])

    return best(parents.index(-1))


def small_calls() -> Iterator[Row]:
    rng, alpha, n_trees = np.random.default_rng(0), 1.0, 300
    problems = []
    for n_leaves in rng.integers(16, 151, n_trees):
        tree = tp.as_tree(hierarchy.linkage(rng.normal(size=(n_leaves, 2)), "ward"))
        problems.append((np.array(tree.parents), tree.sizes**1.5 * rng.uniform(0.5, 1, tree.n_nodes)))
    as_lists = [(parents.tolist(), losses.tolist()) for parents, losses in problems]

    def ours() -> list[tp.Cut]:
        return [tp.prune(tp.Tree.from_parents(parents), loss=losses, alpha=alpha) for parents, losses in problems]

    def theirs() -> list[tuple[float, list[int]]]:
        return [_prune_by_recursion(parents, losses, alpha) for parents, losses in as_lists]

    require([set(cut.nodes) for cut in ours()] == [set(nodes) for _, nodes in theirs()], "the recursion's clusters")
    own, plain = best_times(ours, theirs)
    yield within("One small call, 30 to 300 nodes", "a recursion in plain Python", own / n_trees, plain / n_trees, 5)


def decision_tree() -> Iterator[Row]:
    rows = points(50_000, 3)
    targets = rows[:, 0] + rows[:, 1] ** 2 + 10 * np.random.default_rng(2).normal(size=len(rows))
    model = DecisionTreeRegressor(random_state=0).fit(rows, targets)
    ours, theirs = partial(tp.pruning_path, model), partial(model.cost_complexity_pruning_path, rows, targets)
    path, expected = ours(), theirs()
    require(np.allclose(path.alphas[:1000], expected.ccp_alphas[::-1][:1000]), "scikit-learn's alphas")
    require(np.allclose(path.losses[:1000], expected.impurities[::-1][:1000]), "scikit-learn's impurities")
    own, with_fit, fit = best_times(ours, theirs, partial(DecisionTreeRegressor(random_state=0).fit, rows, targets))
    work = f"Path of a decision tree, {model.get_n_leaves():,} leaves"
    yield faster(work, "scikit-learn's path, less its fit", own, with_fit - fit, 300)


def cross_validation() -> Iterator[Row]:
    rows = points(30_000, 10)
    targets = rows[:, 0] + rows[:, 1] ** 2 + np.random.default_rng(2).normal(size=len(rows))
    for kind, plain, y in (
        (PrunedTreeClassifier, DecisionTreeClassifier, targets > 1),
        (PrunedTreeRegressor, DecisionTreeRegressor, targets),
    ):
        ours, fit = partial(kind().fit, rows, y), partial(plain(random_state=0).fit, rows, y)
        require(ours().estimator_.get_n_leaves() < fit().get_n_leaves(), "the numbers of leaves")
        own, one_fit = best_times(ours, fit)
        yield within(f"`{kind.__name__}`, 10 folds, 30,000 x 10", "11 plain fits", own, 11 * one_fit, 1.2)
    rows, targets = rows[:500], targets[:500]
    ours = partial(PrunedTreeRegressor().fit, rows, targets)
    results = ours().cv_results_
    grid = {"ccp_alpha": np.minimum(results["alpha"], 1e12)}
    search = GridSearchCV(DecisionTreeRegressor(random_state=0), grid, cv=10, scoring="neg_mean_squared_error")
    start = time.perf_counter()
    require(np.allclose(-search.fit(rows, targets).cv_results_["mean_test_score"], results["error"]), "the errors")
    theirs = time.perf_counter() - start
    yield faster(
        f"`PrunedTreeRegressor`, 500 x 10, {len(results['alpha'])} candidates",
        "`GridSearchCV`",
        *best_times(ours),
        theirs,
        1,
    )


def exact_size() -> Iterator[Row]:
    from Bio.Phylo.BaseTree import Clade, Tree
    from phytclust import PhytClust

    data = points(10_000)
    linkage = hierarchy.linkage(data, "average")
    heights = tp.as_tree(linkage).heights
    clades = [Clade(name=f"t{leaf}") for leaf in range(len(data))]
    for left, right, height, _ in linkage:
        for child in (int(left), int(right)):
            clades[child].branch_length = height - heights[child]
        clades.append(Clade(0.0, clades=[clades[int(left)], clades[int(right)]]))
    # It keeps its tables, so each run needs an object of its own. Making those is not timed.
    prepared = [PhytClust(Tree(clades[-1]), max_k=50) for _ in range(8)]

    def theirs() -> int:
        return len(set(prepared.pop().get_clusters(50).values()))

    ours = partial(tp.prune, linkage, data, k=50, strategy="dp")
    require(ours().k == theirs() == 50, "PhytClust's number of clusters")
    yield faster("`dp`, k = 50, 10,000 leaves", "PhytClust (another loss)", *best_times(ours, theirs), 30)


def many_cuts() -> Iterator[Row]:
    data, ks = points(8000), list(range(2, 26))
    linkage = hierarchy.linkage(data, "average")
    theirs = partial(hierarchy.cut_tree, linkage, ks)

    def ours(strategy: str = "weakest-link") -> np.ndarray:
        return tp.pruning_path(linkage, data, strategy=strategy).labels(ks, if_skipped="larger")

    require(np.array_equal(ours("horizontal"), theirs()) and ours().shape == (8000, 24), "cut_tree")
    yield faster("Path and labels for 24 sizes, 8,000 leaves", "`cut_tree`", *best_times(ours, theirs), 100)


def pairwise() -> Iterator[Row]:
    data = points(10_000)
    condensed = pdist(data)
    linkage = hierarchy.linkage(condensed, "average")
    cophenet = partial(hierarchy.cophenet, linkage)
    total = cophenet().sum()
    for form, distances in (("condensed", condensed), ("square", squareform(condensed))):
        ours = partial(tp.pruning_path, linkage, distances, metric="precomputed")
        require(np.isclose(ours().losses[0], total), "cophenet's sum")
        yield within(f"`pairwise`, {form} matrix, 10,000 points", "`cophenet`", *best_times(ours, cophenet), 1)
    ours = partial(tp.pruning_path, linkage, data, loss="pairwise")
    require(np.isclose(ours().losses[0], condensed.sum()), "pdist's sum")
    yield within("`pairwise` from points, 10,000 x 8", "`pdist`", *best_times(ours, partial(pdist, data)), 1.5)


def _leave_bytecode() -> None:
    """An installer leaves it, as the peers have it; an editable install may have none."""
    for package in (tp, import_module("treeprune_builtin")):
        compileall.compile_dir(package.__path__[0], quiet=1)


def start_up() -> Iterator[Row]:
    _leave_bytecode()
    only_import = "from scipy.cluster.hierarchy import linkage"
    prune = f"{only_import}\nimport treeprune\nX = [[13], [0], [10], [1], [3]]\n"
    prune += "assert treeprune.prune(linkage(X, 'average'), X, k=3).loss == 10"
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": empty_cache, "TREEPRUNE_KERNELS": "auto"}
        calls = [
            partial(subprocess.run, [sys.executable, "-c", code], check=True, env=environment)
            for code in (prune, only_import)
        ]
        for call in calls:
            call()
        yield within(
            "A new process prunes five points, no cache", "one that imports SciPy's hierarchy", *best_times(*calls), 1.5
        )


def dynamic() -> Iterator[Row]:
    data = points(20_000) + 4 * np.random.default_rng(2).normal(size=(30, 8))[np.arange(20_000) % 30]
    build = partial(hierarchy.linkage, data, "average")
    hybrid = partial(tp.prune, build(), data, strategy="dynamic-hybrid", metric="euclidean")
    require(hybrid().k == 30, "the hybrid's number of clusters")
    yield within("`dynamic-hybrid` from 20,000 points", "`linkage`, average", *best_times(hybrid, build), 1)

    linkage = random_tree(MILLION)
    by_heights = partial(tp.prune, linkage, strategy="dynamic-tree", deep_split=True)
    flat = partial(hierarchy.fcluster, linkage, 50, "maxclust")
    require(by_heights().k > 1 and flat().max() == 50, "the numbers of clusters")
    yield within("`dynamic-tree`, deep, with its loss, 1M leaves", "`fcluster`", *best_times(by_heights, flat), 5)


def phylogeny() -> Iterator[Row]:
    import treeswift

    programs, n, most = Path(sys.executable).parent, 100_000, 4.0
    rng, parts = np.random.default_rng(0), [f"t{tip}" for tip in range(n)]
    for pair in random_tree(n)[:, :2].astype(int):
        parts.append("(" + ",".join(f"{parts[child]}:{rng.random():.6f}" for child in pair) + ")")
    text, max_clade = (
        parts[-1] + ";",
        runpy.run_path(str(programs / "TreeCluster.py"))["min_clusters_threshold_max_clade"],
    )

    def ours() -> tp.Cut:
        return tp.prune(tp.Tree.from_newick(text), loss="patristic", summary="max", strategy="minimax", height=most)

    def theirs() -> list[list[str]]:
        return max_clade(treeswift.read_tree_newick(text), most, -np.inf)

    cut = ours()
    clades = {frozenset(cut.tree.keys[cut.tree.leaves(cut.tree.index(key))]) for key in cut.nodes}
    require(clades == set(map(frozenset, theirs())), "TreeCluster's clusters")
    yield faster("From Newick to clades, 100,000 tips", "TreeCluster's `max_clade`", *best_times(ours, theirs), 3)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tree.nwk").write_text(text)
        commands = [
            f"-m treeprune cut tree.nwk --loss patristic --option summary=max --strategy minimax --height {most}",
            f"{programs / 'TreeCluster.py'} -i tree.nwk -t {most} -m max_clade",
        ]
        options = {
            "cwd": folder,
            "env": os.environ | {"TREEPRUNE_KERNELS": "auto"},
            "capture_output": True,
            "check": True,
        }
        _leave_bytecode()
        calls = [partial(subprocess.run, [sys.executable, *command.split()], **options) for command in commands]
        yield within("From Newick to clades, as a whole command", "TreeCluster's", *best_times(*calls), 1)
