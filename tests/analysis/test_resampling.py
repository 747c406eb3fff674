"""Trials treat warnings as their caller does, wherever they run."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import joblib
import numpy as np
import pytest

import treeprune as tp

DATASETS = {name: (np.arange(4.0)[:, None], [0, 0, 1, 1]) for name in "abc"}


@pytest.fixture(
    scope="module",
    params=["sequential", "threading", *(pytest.param(name, marks=pytest.mark.slow) for name in ("loky", "dask"))],
)
def backend(request):
    with ExitStack() as stack:
        if request.param == "dask":
            from dask.distributed import Client, LocalCluster

            cluster = stack.enter_context(LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None))
            stack.enter_context(Client(cluster))
        yield request.param


def warning_method(make_warning):
    def method(data, k):
        warnings.warn(make_warning(), stacklevel=1)
        return [0, 0, 1, 1]

    return method


def benchmark_under(filters, methods, backend="sequential", datasets=DATASETS):
    """Return the table and the texts of the warnings. Later filters come first."""
    with joblib.parallel_config(backend=backend, n_jobs=2), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        for each in filters:
            warnings.filterwarnings(*each)
        before = list(warnings.filters), warnings.showwarning
        table = tp.benchmark(datasets, methods)
        assert (warnings.filters, warnings.showwarning) == before
    return table, [str(each.message) for each in caught if each.category is tp.TreePruneWarning]


def test_each_warning_is_raised_ignored_or_counted_as_the_callers_filters_say(backend):
    class Local(UserWarning):
        pass

    class Derived(Local):
        pass

    methods = {
        "raised": warning_method(lambda: RuntimeWarning("Overflow.")),
        "raised by its base": warning_method(lambda: Derived("Local.")),
        "ignored": warning_method(lambda: UserWarning("Known already.")),
        "ignored before it is raised": warning_method(lambda: RuntimeWarning("Known too.")),
        "shown": warning_method(lambda: FutureWarning("News.")),
    }
    filters = [("error", "", RuntimeWarning), ("error", "", Local), ("ignore", "known"), ("once", "", FutureWarning)]
    table, texts = benchmark_under(filters, methods, backend)
    assert table["error"].fillna("").tolist() == ["RuntimeWarning('Overflow.')", "Derived('Local.')", "", "", ""] * 3
    assert texts[0] == "3 of the 15 runs drew a warning. The first was: News."
    assert len(texts) == 2 and texts[1].startswith("6 of the 15 runs failed")


def test_trials_treat_float_errors_as_the_caller_does(backend):
    methods = {"divides": lambda data, k: np.ones(4) / 0 > 0, "invalid": lambda data, k: np.zeros(4) / 0 > 0}
    with np.errstate(divide="raise", invalid="ignore"):
        table, texts = benchmark_under([], methods, backend)
    assert table["error"].notna().tolist() == [True, False] * 3
    assert len(texts) == 1 and "FloatingPointError" in texts[0]


@pytest.mark.parametrize(
    ("arguments", "text"), [((), "UserWarning"), (([1, 2],), "[1, 2]"), ((7, "odd"), "(7, 'odd')"), (("{`",), "{`")]
)
def test_a_warning_may_have_any_arguments(backend, arguments, text):
    table, texts = benchmark_under([], {"warns": warning_method(lambda: UserWarning(*arguments))}, backend)
    assert table["ari"].tolist() == [1, 1, 1]
    assert texts == [f"3 of the 3 runs drew a warning. The first was: {text}"]


def test_trials_that_overlap_on_threads_are_each_counted():
    both_running = threading.Barrier(2, timeout=60)

    def method(data, k):
        both_running.wait()
        warnings.warn("Overlapping.", stacklevel=1)
        both_running.wait()
        return [0, 0, 1, 1]

    _, texts = benchmark_under([], {"one": method, "other": method}, "threading")
    assert texts == ["6 of the 6 runs drew a warning. The first was: Overlapping."]


def test_a_trial_is_counted_for_its_own_threads_and_its_own_trials():
    warns = warning_method(lambda: UserWarning("Deep."))

    def on_a_thread(data, k):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(warns, data, k).result()

    def nested(data, k):
        tp.benchmark(DATASETS, {"warns": warns})
        return [0, 0, 1, 1]

    count = "3 of the 3 runs drew a warning. The first was: "
    assert benchmark_under([], {"method": on_a_thread})[1] == [count + "Deep."]
    assert benchmark_under([], {"method": nested})[1] == [count + count + "Deep."]
