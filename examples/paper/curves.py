"""Mean loss and its reduction over many data sets: two simulations, and six real sets."""

import numpy as np
from matplotlib import pyplot
from scipy.cluster.hierarchy import linkage
from sklearn.manifold import TSNE

import data_sets
import treeprune as tp
from data_sets import Floats
from report import BLUE, GREEN, ORANGE, Report


def losses(sets: list[Floats], ks: range, method: str = "average") -> dict[str, Floats]:
    """For each curve, a row per data set. "optimal" rounds a skipped k up; "optimal_skip" leaves it out."""
    rows = []
    for points in sets:
        tree = tp.as_tree(linkage(points, method))
        wss = tp.get_loss("wss").node_losses(tree, points)
        both = tp.compare(tree, loss=wss, ks=ks, strategies=["horizontal", "weakest-link"])
        rounded = tp.compare(tree, loss=wss, ks=ks, strategies=["weakest-link"], if_skipped="larger")
        reduction = both.reduction("weakest-link")
        rows.append([both.losses["horizontal"], rounded.losses["weakest-link"], both.losses["weakest-link"], reduction])
    return dict(zip(["horizontal", "optimal", "optimal_skip", "reduction"], np.array(rows).transpose(1, 0, 2)))


def draw(report: Report, name: str, title: str, ks: range, curves: dict[str, Floats]) -> None:
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), layout="constrained")
    looks = {"horizontal": (ORANGE, "s", -0.15), "optimal": (BLUE, "o", 0), "optimal_skip": (GREEN, "^", 0.15)}
    for curve, (colour, marker, shift) in looks.items():
        # A loss of 0 has no logarithm, and is left out like a skipped size.
        logs = np.ma.log(np.ma.masked_invalid(curves[curve]))
        errors = (logs.std(axis=0, ddof=1) / np.sqrt(logs.count(axis=0))).filled(0)
        means = logs.mean(axis=0).filled(np.nan)
        left.errorbar(np.add(ks, shift), means, errors, color=colour, marker=marker, markersize=4, lw=1, label=curve)
    left.legend(frameon=False)
    left.set(ylabel="Log WSS: mean and standard error")
    columns = [column[~np.isnan(column)] for column in curves["reduction"].T]
    right.boxplot(columns, positions=ks, manage_ticks=False, medianprops={"color": BLUE}, flierprops={"markersize": 2})
    right.set(ylabel="Reduction in WSS, at sizes on the path")
    for ax in (left, right):
        ax.set(xlabel="Number of clusters, k", xticks=ks[::2])
        ax.spines[["top", "right"]].set_visible(False)
    figure.suptitle(title)
    report.save(figure, name)


def median_reduction(curves: dict[str, Floats]) -> str:
    return f"{np.nanmedian(curves['reduction']):.3f}"


def run_simulations(report: Report, count: int = 200) -> None:
    ks = range(2, 26)
    for name, make, paper in (
        ("no clusters", data_sets.gaussian_noise, "0.51"),
        ("clusters", data_sets.clustered, "0.085"),
    ):
        rng = np.random.default_rng(0)
        sets = [make(rng) for _ in range(count)]
        curves = losses(sets, ks)
        draw(report, name.replace(" ", "-"), f"{count} simulated data sets with {name}", ks, curves)
        report.row(f"Median reduction, {name}: average linkage", paper, median_reduction(curves))
        report.row(f"Median reduction, {name}: complete linkage", "", median_reduction(losses(sets, ks, "complete")))

    points = data_sets.shifted_clusters(np.random.default_rng(0), 100, 15, 10)
    projected, classes = TSNE(random_state=0, perplexity=15).fit_transform(points), data_sets.even_classes(100, 10)
    figure, ax = pyplot.subplots(figsize=(5, 4), layout="constrained")
    for label, marker in enumerate("os^vDPX*<>"):
        ax.scatter(*projected[classes == label].T, marker=marker, color=(BLUE, ORANGE, GREEN)[label % 3], s=22)
    ax.set(xlabel="t-SNE 1", ylabel="t-SNE 2", title="100 points, 15 features, 10 clusters")
    report.save(figure, "clusters-example")


def run_real_sets(report: Report) -> None:
    ks = range(2, 20)
    curves = losses(list(data_sets.six_real_sets().values()), ks)
    draw(report, "real-data", "Six real data sets", ks, curves)
    report.row("Median reduction, six real data sets", "not stated", median_reduction(curves))
