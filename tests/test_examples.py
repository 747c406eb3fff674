import runpy
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_diabetes, load_wine
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import treeprune as tp
from oracles import lower_hull
from treeprune.estimator import pruned_model
from treeprune.testing import check_loss

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    ("name", "expected"),
    [("nci60.py", "915,484.12"), ("cart.py", "accuracy"), ("quadtree.py", "PSNR"), ("folders.py", "_engine")],
)
def test_each_script_runs(name, expected):
    assert expected in output_of(name)


def test_the_folder_summary_has_every_byte_once_and_names_a_folder_s_own_files(tmp_path):
    for name, size in {"top/a/x/f": 500, "top/a/f": 400, "top/b/x/f": 3, "top/b/y/f": 2, "top/f": 95}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(bytes(size))
    lines = [
        line.split(maxsplit=2) for line in output_of("folders.py", tmp_path / "top", tmp_path / "p.png").splitlines()
    ]
    expected = {"top/a/x": "500", "top/a/(own files)": "400", "top/(own files)": "95", "top/b": "5"}
    assert {name: total for total, _, name in lines} == expected and (tmp_path / "p.png").exists()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("kind", "load"), [(DecisionTreeClassifier, load_wine), (DecisionTreeRegressor, load_diabetes)]
)
def test_cart_pruning_agrees_with_scikit_learn(kind, load, weighted):
    rows, targets = load(return_X_y=True)
    weights = np.random.default_rng(0).uniform(0.5, 3, len(rows)) if weighted else None
    model = kind(random_state=0, min_samples_leaf=2).fit(rows, targets, weights)
    path = tp.pruning_path(model)
    theirs = model.cost_complexity_pruning_path(rows, targets, weights)
    # scikit-learn lists tied links one by one; the last of each run is the member.
    last = np.append(np.diff(theirs.ccp_alphas) > 1e-9, True)
    ours = np.append(np.diff(path.alphas[::-1]) > 1e-9, True)
    np.testing.assert_allclose(path.alphas[::-1][ours], theirs.ccp_alphas[last], atol=1e-9)
    np.testing.assert_allclose(path.losses[::-1][ours], theirs.impurities[last], atol=1e-9)
    for alpha in (path.alphas[:5] + path.alphas[1:6]) / 2:
        refitted = clone(model).set_params(ccp_alpha=alpha).fit(rows, targets, weights)
        np.testing.assert_allclose(pruned_model(path.cut(alpha=alpha)).predict(rows), refitted.predict(rows))


def test_the_quadtree_path_is_the_lower_hull_of_all_codings():
    image = np.random.default_rng(0).integers(0, 16, (8, 8)) ** 2 * 64
    path = runpy.run_path(str(EXAMPLES / "quadtree.py"))["coding_path"](image)

    def codings(block):
        """The least squared error at each number of bits."""
        least = {8 + (len(block) > 1): round(block.var() * block.size)}
        if len(block) > 1:
            quarters = [codings(quarter).items() for half in np.vsplit(block, 2) for quarter in np.hsplit(half, 2)]
            for choice in product(*quarters):
                bits, error = map(sum, zip(*choice))
                least[1 + bits] = min(least.get(1 + bits, np.inf), error)
        return least

    least = codings(image)
    _, losses, alphas = zip(*lower_hull(set(least.items())))
    assert path.losses == pytest.approx(losses)
    assert path.alphas == pytest.approx([float(alpha) for alpha in alphas])


@pytest.mark.slow
def test_the_model_of_survival_parts_the_patients_by_their_lymph_nodes():
    names = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "survival.py"))
    assert names["cut"].labels.tolist() == (1 - names["patients"]["node4"]).tolist()
    check_loss(names["Survival"], names["patients"][:30])
