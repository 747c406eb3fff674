"""NCI60: 64 cancer cell lines of 14 types."""

import numpy as np
from matplotlib import pyplot
from scipy.cluster.hierarchy import linkage

import data_sets
import treeprune as tp
from report import BLUE, METHODS, Report
from treeprune import plot


def run(report: Report) -> None:
    genes, types = data_sets.nci60()
    tree = tp.as_tree(linkage(genes, "average"))
    paths = {title: tp.pruning_path(tree, genes, strategy=strategy) for strategy, title in METHODS.items()}
    cuts = {title: path.cut(k=14) for title, path in paths.items()}
    votes = {title: tp.majority_vote(cut, types) for title, cut in cuts.items()}
    (horizontal, optimal), line = paths.values(), {"color": "black", "linestyle": "--", "linewidth": 1}
    # Midway between the merges on either side of each horizontal cut.
    line_at = dict(zip(horizontal.ks[1:], (horizontal.heights[1:] + horizontal.heights[:-1]) / 2))
    for title, loss, error in zip(cuts, ("2,544,265.78", "915,484.12"), ("0.41", "0.28")):
        report.row(f"NCI60: loss at k = 14, {title.lower()}", loss, f"{cuts[title].loss:,.2f}")
        wrong = round(votes[title].error * len(types))
        report.row(f"NCI60: error of the vote, {title.lower()}", error, f"{votes[title].error:.2f} ({wrong} of 64)")
    report.row("NCI60: number of the last weakest-link collapse", "46", str(np.count_nonzero(optimal.ks > 14)))

    figure, axes = pyplot.subplots(1, 2, figsize=(11, 3.6), layout="constrained", sharey=True)
    for ax, (title, cut) in zip(axes, cuts.items()):
        plot.dendrogram(cut, ax=ax).set(title=f"{title}: loss {cut.loss:,.0f}", xticks=[])
        ax.set_xlabel("64 cancer cell lines (NCI60) in 14 clusters")
    axes[0].axhline(line_at[14], **line)
    report.save(figure, "both-ways")

    report.save(plot.heatmap(cuts["Weakest link"], genes, names=types, classes=types), "nci60-heatmap")

    figure, axes = pyplot.subplots(2, 1, figsize=(11, 11), layout="constrained")
    plot.dendrogram(horizontal.cut(k=14), names=types, ax=axes[0]).set_title("Horizontal: every fifth cut, to k = 14")
    for k in range(59, 14, -5):
        axes[0].axhline(line_at[k], color=BLUE, alpha=0.3, linewidth=0.7)
    axes[0].axhline(line_at[14], **line)
    plot.dendrogram(optimal.cut(k=14), optimal, names=types, ax=axes[1]).set_title("Weakest link: collapses in order")
    report.save(figure, "nci60-cuts")

    figure, axes = pyplot.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    for ax, (title, cut) in zip(axes, cuts.items()):
        majority = [votes[title].predicted[cut.labels == label][0] for label in range(cut.k)]
        plot.pruned(cut, names=majority, ax=ax).set(title=title, xlabel="Most common type (number of cell lines)")
    report.save(figure, "nci60-pruned")

    figure, axes = pyplot.subplots(1, 2, figsize=(11, 5.8), layout="constrained")
    for ax, (title, vote) in zip(axes, votes.items()):
        plot.confusion(vote, ax=ax).set_title(title)
    report.save(figure, "nci60-confusion")

    table = tp.compare(tree, genes, ks=range(1, 65), strategies=["weakest-link", "horizontal"])
    reduction = table.reduction("weakest-link")
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), layout="constrained")
    plot.comparison(table, ax=left)
    right.plot(table.ks, reduction, "o", color=BLUE, markersize=4)
    right.set(xlabel="Number of clusters, k", ylabel="Reduction in WSS, at sizes on the path")
    right.spines[["top", "right"]].set_visible(False)
    report.save(figure, "nci60-losses")
    report.row("NCI60: median reduction, k = 1..64", "0.36", f"{np.nanmedian(reduction):.3f}")
    report.row("NCI60: median reduction, k = 2..63", "", f"{np.nanmedian(reduction[1:-1]):.3f}")


def run_stability(report: Report) -> None:
    """Ask what the paper leaves open: are weakest-link clusters as stable as horizontal ones?"""
    genes, _ = data_sets.nci60()
    # Euclidean distances between the rows stay the same on their 64 principal components.
    left_vectors, singular_values, _ = np.linalg.svd(genes - genes.mean(axis=0), full_matrices=False)
    scores = left_vectors * singular_values
    figure, axes = pyplot.subplots(1, 2, figsize=(13, 3.8), layout="constrained", sharey=True)
    for k in (4, 9, 14):
        for ax, (strategy, title) in zip(axes, METHODS.items()):
            found = tp.stability(scores, k=k, strategy=strategy, n_resamples=500, seed=0)
            by_cell_line = np.average(found.jaccard, weights=found.cut.sizes)
            figures = f"{found.jaccard.mean():.2f}; {by_cell_line:.2f}; {(found.jaccard > 0.75).sum()} of {k}"
            report.row(f"NCI60: stability at k = {k}, {title.lower()}", "", figures)
            if k == 14:
                plot.stability(found, ax=ax).set_title(title)
    axes[0].get_legend().remove()
    report.save(figure, "nci60-stability")
