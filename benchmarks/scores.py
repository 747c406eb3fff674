"""How well methods find known classes, through `tp.benchmark`."""

import warnings
from typing import Any, NamedTuple

import treeprune as tp


class Score(NamedTuple):
    index: float  # the mean adjusted Rand index
    of_k: str  # what the method made of k

    def __str__(self) -> str:
        return f"{self.index:.3f}, {self.of_k}"


def all_runs(datasets: dict[Any, Any], methods: dict[str, Any], loss: str | None = None) -> Any:
    """Return the table of `tp.benchmark`. A run that failed would drop out of a mean, so here it is an error."""
    with warnings.catch_warnings():
        # A model that does not fit says so, and the score shows it too.
        warnings.simplefilter("ignore")
        table = tp.benchmark(datasets, methods, loss=loss)
    failures = table.dropna(subset="error")
    if len(failures):
        raise AssertionError(failures[["dataset", "method", "error"]].to_string())
    return table


def mean_scores(datasets: list[tuple[Any, Any]], **methods: Any) -> list[Score]:
    """Return the score of each method, in their order, over these pairs of data and classes."""
    true_ks = [len(set(classes)) for _, classes in datasets]
    scores = []
    for _, runs in all_runs(dict(enumerate(datasets)), methods).groupby("method", sort=False):
        of_k = f"k = {runs['k'].item()}" if len(runs) == 1 else f"k right in {(runs['k'] == true_ks).sum()}"
        scores.append(Score(float(runs["ari"].mean()), of_k))
    return scores
