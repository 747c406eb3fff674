import numpy as np
import pytest

from treeprune._engine import alphas

rng = np.random.default_rng(0)


@pytest.mark.parametrize(
    "values",
    [
        rng.random(3000),
        np.exp(rng.uniform(-700, 700, 3000)),
        np.append(1 + rng.integers(0, 9, 3000) * 1e-15, 1e-300),
        np.ones(9),
    ],
    ids=["uniform", "wide", "near ties", "equal"],
)
def test_it_is_numpys_stable_sort(both_kernels, monkeypatch, values):
    monkeypatch.setattr(alphas, "FEW", 5)
    order, rising = alphas.sort_positive(values)
    assert order.tolist() == np.argsort(values, kind="stable").tolist()
    assert rising.tolist() == sorted(values)
