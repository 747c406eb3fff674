"""The smallest example on which the two methods differ."""

import numpy as np
from matplotlib import pyplot
from scipy.cluster.hierarchy import linkage

import treeprune as tp
from report import METHODS, Report
from treeprune import plot


def run(report: Report) -> None:
    points = np.array([13, 0, 10, 1, 3])
    tree = linkage(points[:, None], "average")
    paths = {title: tp.pruning_path(tree, points, strategy=strategy) for strategy, title in METHODS.items()}
    for (title, path), paper in zip(paths.items(), ("14", "10")):
        report.row(f"Five points: loss at k = 3, {title.lower()}", paper, f"{path.cut(k=3).loss:g}")

    figure, axes = pyplot.subplots(1, 4, figsize=(11, 3), layout="constrained")
    whole = tp.prune(tree, points, k=1)
    plot.dendrogram(whole, names=points, ax=axes[0]).set(title="The tree", xlabel="Value")
    plot.dendrogram(whole, names=np.arange(1, 6), ax=axes[1]).set(title="The tree", xlabel="Point number")
    for ax, (title, path) in zip(axes[2:], paths.items()):
        plot.dendrogram(path.cut(k=3), path, names=points, ax=ax).set(title=f"{title}, to k = 3", xlabel="Value")
    report.save(figure, "five-points")

    figure, axes = pyplot.subplots(2, 5, figsize=(11, 5), layout="constrained", sharey=True)
    for row, (title, path) in zip(axes, paths.items()):
        for ax, k in zip(row, path.ks[::-1]):
            cut = path.cut(k=k)
            names = [",".join(map(str, points[cut.labels == label])) for label in range(k)]
            plot.pruned(cut, names=names, ax=ax).set(title=f"k = {k}, loss {cut.loss:g}", xlabel="", ylabel="")
        row[0].set_ylabel(f"{title}\nHeight")
    figure.supxlabel("Values in each cluster (number of leaves)", fontsize="medium")
    report.save(figure, "five-points-steps")
