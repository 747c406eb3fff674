import csv
import io
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import treeprune as tp
from oracles import chain_linkage, trees
from treeprune import plot

FLEET = {"B/737": 60, "B/747": 30, "B/777": 25, "A/320": 70, "A/330": 58, "C/172": 3, "D/1": 2}
PLANES = tp.Tree.from_paths({path: path for path in FLEET}, separator="/")


def roll_up(tree, floor, weights=None):
    return tp.prune(tree, strategy="roll-up", floor=floor, weights=weights)


def names(cut):
    return tp.summarize(cut)["name"].tolist()


def partitions_by_cutting_edges(tree):
    for is_cut in product([False, True], repeat=tree.n_nodes - 1):
        tops = [tree.root] * tree.n_nodes
        for node in reversed(range(tree.root)):
            tops[node] = node if is_cut[node] else tops[tree.parents[node]]
        yield pd.factorize(np.array(tops[: tree.n_leaves]))[0]


@given(trees(9), st.data())
def test_no_way_to_cut_the_edges_gives_more_clusters(tree, data):
    tenths = np.array(data.draw(st.lists(st.integers(0, 7), min_size=tree.n_leaves, max_size=tree.n_leaves)))
    tenths[0] += 1
    floor = data.draw(st.integers(1, 9))
    allowed = {tuple(each) for each in partitions_by_cutting_edges(tree) if np.bincount(each, tenths).min() >= floor}
    weights = dict(zip(tree.keys.tolist(), tenths * 0.1))
    if not allowed:
        with pytest.raises(tp.NoSuchCut, match="all rows together weigh"):
            roll_up(tree, floor / 10, weights)
        return
    cut = roll_up(tree, floor / 10, weights)
    assert tuple(cut.labels) in allowed and cut.k == max(map(max, allowed)) + 1


def test_what_is_left_at_the_root_joins_the_lightest_cluster_that_is_under_no_other():
    cut = roll_up(PLANES, 50, FLEET)
    table = tp.summarize(cut, weights=FLEET)
    assert dict(zip(table["name"], table["weight"])) == {"B/737": 60, "other": 60, "A/320": 70, "A/330": 58}
    assert names(roll_up(PLANES, 5, FLEET)) == ["B/737", "B/747", "B/777", "A/320", "A/330", "other"]
    without_strays = PLANES.subset(list(FLEET)[:5])
    assert names(roll_up(without_strays, 50, FLEET)) == ["B/737", "other B", "A/320", "A/330"]


def test_a_rest_counts_as_its_node_and_repeated_names_are_numbered():
    tree = tp.Tree.from_paths([("B", model) for model in "uvwxyz"] + [("A", "a")] * 2)
    assert names(roll_up(tree, 2)) == ["B", "A"]
    assert names(roll_up(tree.binarized(), 2)) == ["other B #1", "other B #2", "other B #3", "A"]
    clades = tp.Tree.from_newick("(((a,b)ab,c,d)top);")
    assert names(roll_up(clades, 2)) == ["ab", "other top"]


def test_a_comparison_keeps_the_names():
    comparison = tp.compare(PLANES, strategies=["roll-up"], floor=50, weights=FLEET, ks=[4])
    assert "other" in names(comparison.cut("roll-up", 4))


def test_many_tenths_meet_a_whole_floor_and_a_chain_is_no_trouble():
    star = tp.Tree.from_parents([-1] + [0] * 100_000)
    assert roll_up(star, 70_000, dict.fromkeys(range(1, 100_001), 0.7)).k == 1
    assert roll_up(chain_linkage(5000), 7).k == 5000 // 7
    assert roll_up(tp.Tree.from_parents([-1]), 1).k == 1


LEVELS = st.lists(st.lists(st.sampled_from("123"), max_size=3), min_size=1, max_size=25).filter(any)
FORMS = {
    "sequences": lambda rows: (rows, {}),
    "table": lambda rows: (
        pd.DataFrame([[*row, None, None, None][:3] for row in rows], index=range(5, 5 + len(rows))),
        {},
    ),
    "text": lambda rows: (pd.Series(["/".join(row) for row in rows]), {"separator": "/"}),
    "codes": lambda rows: ([int("".join(row)) if row else None for row in rows], {"widths": [1, 2, 3]}),
    "mapping": lambda rows: ({f"row {place}": row for place, row in enumerate(rows)}, {}),
    "lineages": lambda rows: (
        [";".join(f"p__{level}({len(row)})" for level in [*row, "", "", ""][:3]) for row in rows],
        {"separator": ";"},
    ),
}


@pytest.mark.filterwarnings("ignore:No path holds the separator", "ignore:Each path, such as")
@given(LEVELS, st.sampled_from(list(FORMS)), st.integers(1, 4), st.booleans())
def test_a_tree_s_own_paths_go_to_their_own_clusters(rows, form, floor, binarizes):
    paths, reading = FORMS[form](rows)
    tree = tp.Tree.from_paths(paths, subtotals=False, **reading)
    cut = roll_up(tree.binarized() if binarizes else tree, min(floor, len(rows)))
    assert cut.sizes.min() >= min(floor, len(rows)) and len(set(names(cut))) == cut.k
    stored = pickle.loads(pickle.dumps(cut))
    assigned = stored.assign(paths)
    assert list(assigned) == cut.labels.tolist() and names(stored) == names(cut)
    assert isinstance(assigned, pd.Series) == (form in ("table", "text"))


def assigned_by_definition(cut, rows, path):
    labels = cut.labels.tolist()

    def labels_under(start):
        return {label for row, label in zip(rows, labels) if row[: len(start)] == start}

    known = max((path[:depth] for depth in range(len(path) + 1) if labels_under(path[:depth])), key=len)
    if len(labels_under(known)) == 1:
        return labels_under(known).pop()
    if path in rows:
        own = [label for row, label in zip(rows, labels) if row == path]
        return max(sorted(own), key=own.count)
    titles = [name.partition(" #")[0] for name in names(cut)]
    for depth in reversed(range(len(known) + 1)):
        title = "/".join([*known[: depth - 1], f"other {known[depth - 1]}"]) if depth else "other"
        if candidates := [label for label in range(cut.k) if titles[label] == title]:
            members = [np.flatnonzero(cut.labels == label) for label in candidates]
            lowest = [cut.tree.common_ancestors(each[0], each).max() for each in members]
            return candidates[np.argmin(lowest)]
    return -1


@pytest.mark.filterwarnings("ignore:Each path, such as")
@given(LEVELS, st.integers(1, 6), st.booleans(), st.booleans())
def test_new_paths_go_where_the_rules_say(rows, size, binarizes, is_pruning):
    tree = tp.Tree.from_paths(rows, subtotals=False)
    tree = tree.binarized() if binarizes else tree
    size = min(size, len(rows))
    cut = tp.prune(tree, k=size, strategy="dp", if_skipped="larger") if is_pruning else roll_up(tree, size)
    new = [list(path) for depth in range(4) for path in product("124", repeat=depth)] + rows
    assert cut.assign(new).tolist() == [assigned_by_definition(cut, rows, path) for path in new]


def test_a_table_s_columns_go_by_name_and_levels_match_across_types():
    table = pd.DataFrame({"maker": ["B", "B", "A"], "model": [737, 747, 320]})
    cut = roll_up(tp.Tree.from_paths(table), 1)
    new = pd.DataFrame({"seats": [1, 2], "model": ["747", "999"], "maker": ["B", "B"]}, index=["x", "y"])
    assert cut.assign(new).to_dict() == {"x": 1, "y": -1}
    assert cut.assign([]).tolist() == [] and cut.assign([[None]]).tolist() == [-1]
    with pytest.warns(tp.TreePruneWarning, match="None of these paths begins"):
        cut.assign([(model, "B") for model in range(20)])


def test_a_plot_shows_each_remainder_beside_its_node_with_its_weight():
    cut = roll_up(PLANES.subset(list(FLEET)[:5]), 50, FLEET)
    ax = plot.pruned(cut, weights=FLEET, ax=Figure().subplots())
    captions = [label.get_text() for label in ax.get_xticklabels()]
    assert captions == ["B/737 (60)", "other B (55)", "A/320 (70)", "A/330 (58)"]
    widths = [np.ptp(wedge.vertices[:, 0]) for wedge in ax.collections[-1].get_paths()]
    assert np.array(widths) / max(widths) == pytest.approx(np.array([60, 55, 70, 58]) / 70)
    ax = plot.dendrogram(cut, ax=Figure().subplots())
    assert "other B" in [label.get_text() for label in ax.get_xticklabels(minor=True)]


def test_min_size_beside_weights_warns_where_it_sets_rows_of_a_given_tree_aside():
    with pytest.warns(tp.TreePruneWarning, match='counts leaves.*strategy="roll-up"'):
        tp.prune(PLANES, FLEET, k=2, min_size=2, weights=FLEET)
    tp.prune(PLANES, FLEET, k=2, min_size=2)
    roll_up(tp.Tree.from_newick("((a:1,b:9):1,c:1);"), 1)


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        *[(lambda floor=floor: roll_up(PLANES, floor), "floor must be") for floor in (0, -1, np.inf, np.nan, "5")],
        (lambda: roll_up(PLANES, 10**400), "all rows together weigh 7"),
        (lambda: roll_up(PLANES, 8), "Each row weighs 1, unless you pass weights="),
        (lambda: roll_up(PLANES, 10**6, FLEET), r"together weigh \d+\.$"),
        (lambda: tp.prune(PLANES, strategy="roll-up"), "needs the option 'floor'"),
        (lambda: roll_up(PLANES, 5, FLEET | {"D/1": -1}), "leaf 'D/1' has -1"),
        (lambda: roll_up(PLANES, 5, FLEET | {"D/1": None}), "Bad weights"),
        (lambda: roll_up(PLANES, 5, {"D/1": 1}), "nothing for 6 of the 7 leaves"),
        (lambda: tp.prune(PLANES, strategy="roll-up", floor=1, k=2), "takes no k"),
        (lambda: tp.prune(PLANES, strategy="roll-up", floor=1, max_size=2), "takes no min_size or max_size"),
        (lambda: roll_up(chain_linkage(4), 1).assign([["a"]]), "does not come from Tree.from_paths"),
        (lambda: roll_up(PLANES, 1).assign("B/737"), "one path for each row"),
        (
            lambda: tp.prune(PLANES, k=2, strategy=lambda p, k: p.cut_from_labels(np.arange(7) % k)).assign(["B"]),
            "no pruning or roll-up",
        ),
    ],
)
def test_bad_input_is_named(call, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        call()


def test_the_command_rolls_up_a_table_of_codes_and_counts(run, tmp_path):
    files = {"codes.csv": "code,records\n3111,60\n3112,30\n3113,25\n4211,70\n"}
    flags = "--hierarchy code --widths 2,3,4 --strategy roll-up --option floor=50 --option weights=records"
    out, err = run(f"cut codes.csv {flags} --summary summary.csv --plot groups.svg", files)
    assert "Sizes: 1, 2, 1. Weights: 60, 55, 70." in err
    assert [row["name"] for row in csv.DictReader(io.StringIO(out))] == ["31/311/3111", *["31/other 311"] * 2, "42"]
    assert pd.read_csv(tmp_path / "summary.csv")["weight"].tolist() == [60, 55, 70]
    assert "31/other 311 (55)" in (tmp_path / "groups.svg").read_text()


def test_weights_whose_index_has_the_paths_in_another_order_warn():
    counts = pd.Series({"03": 1, "02": 4, "01": 9})
    with pytest.warns(tp.TreePruneWarning, match="weights are this tree's paths, but in another order"):
        roll_up(tp.Tree.from_paths(["01", "02", "03"], widths=[1, 2]), 5, counts)
    assert roll_up(tp.Tree.from_paths(counts.index.to_series(), widths=[1, 2]), 5, counts[::-1]).k == 2
    roll_up(tp.Tree.from_paths(["03", "02", "01"], widths=[1, 2]), 5, counts)


def test_new_paths_that_were_written_in_another_way_warn():
    with pytest.warns(tp.TreePruneWarning, match="start with 0"):
        roll_up(tp.Tree.from_paths(["011", "011", "021"], widths=[2, 3]), 1).assign([11])
    cut = roll_up(tp.Tree.from_paths(pd.DataFrame({"a": [1, 2], "b": [2, 1]})), 1)
    with pytest.warns(tp.TreePruneWarning, match="taken by position"):
        cut.assign(pd.DataFrame({"B": [2], "A": [1]}))
    assert cut.assign(pd.DataFrame({"a": [2]})).tolist() == [1]


def test_the_command_drops_subtotals_of_the_weights(run):
    files = {"codes.csv": "code,records\n31,90\n311,60\n312,30\n42,70\n421,50\n422,20\n"}
    flags = "--hierarchy code --widths 2,3 --strategy roll-up --option floor=20 --option weights=records"
    out, err = run(f"cut codes.csv {flags}", files)
    assert "Dropped 2 subtotals" in err and len(out.splitlines()) == 5
