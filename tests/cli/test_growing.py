"""The loss shapes the tree: --sequence, and the strategy refine."""

import csv
import sys
import warnings

import numpy as np
import pytest

import treeprune as tp
from treeprune._cli import console
from treeprune._cli.main import main

# The first and the last segment have one level, so only the order of the rows keeps them apart.
SEGMENTS = [0] * 8 + [1] * 6 + [2] * 10
VALUES = np.array([0, 9, 0])[SEGMENTS] + np.random.default_rng(0).normal(0, 0.3, 24)
SERIES = "id,flow\n" + "".join(f"t{row},{value}\n" for row, value in enumerate(VALUES))
# The hierarchy has the row c in the wrong group.
MISFILED = "id,top,x,y\na,P,0,0\nb,P,1,0\nc,P,9,9\nd,Q,9,8\ne,Q,8,9\nf,Q,8,8\n"


def inertia(labels):
    return sum(VALUES[np.equal(labels, label)].var() * labels.count(label) for label in set(labels))


@pytest.mark.parametrize(
    "flags",
    [
        "-k 3",
        "-k 3 --loss inertia --strategy dp --min-size 2",
        "-k 3 --metric cityblock",
        "--alpha 0 --loss gaussian --option spread=0.01",
    ],
)
def test_a_sequence_is_cut_into_its_segments(command, flags):
    result, warned = command(f"cut t --sequence {flags}", SERIES)
    assert result.columns["cluster"] == SEGMENTS and warned == []


def test_by_default_a_short_segment_is_not_evened_out(command):
    segments = [0] * 80 + [1] * 20 + [2] * 3
    values = np.array([0, 20, 23])[segments] + np.random.default_rng(0).normal(0, 0.8, len(segments))
    table = "flow\n" + "".join(f"{value}\n" for value in values)
    assert command("cut t --sequence -k 3", table)[0].columns["cluster"] == segments
    assert command("cut t --sequence -k 3 --loss wss", table)[0].columns["cluster"] != segments


@pytest.mark.parametrize(
    ("times", "loss"),
    [
        (np.arange(24) / 2, "inertia"),
        (-(np.arange(24.0) ** 2), "inertia"),
        (np.arange(24), "inertia"),
        (np.arange(24), "mixed --option spread=0.1"),
        (np.datetime64("2020-01-01") + np.arange(24), "mixed --option spread=0.1"),
    ],
)
@pytest.mark.parametrize("line", ["{0},{1}\n", "{1},{0}\n"])
def test_times_among_the_features_of_a_series_draw_one_warning_until_they_are_named(command, times, loss, line):
    table = line.format("when", "flow") + "".join(map(line.format, times, VALUES))
    words = f"cut t --sequence -k 3 --loss {loss}"
    (warning,) = command(words, table)[1]
    assert "when" in warning and "--id" in warning
    for remedy in ("--id when", "--columns flow"):
        result, warned = command(f"{words} {remedy}", table)
        assert result.columns["cluster"] == SEGMENTS and warned == []


@pytest.mark.parametrize("times", [1990 + np.arange(24), np.datetime64("2020-01-20") + np.arange(24)])
@pytest.mark.parametrize("flags", ["", "--columns flow", "--loss mixed --option spread=0.1"])
def test_ids_that_are_times_out_of_order_draw_one_warning(command, times, flags):
    def warnings_for(ids):
        table = "when,flow\n" + "".join(map("{},{}\n".format, ids, VALUES))
        return command(f"cut t --sequence -k 3 --id when {flags}", table)[1]

    (warning,) = warnings_for(np.roll(times, 5))
    assert "Sort the rows" in warning
    assert warnings_for(times) == warnings_for(times[::-1]) == []


def test_path_compare_and_the_silhouette_use_the_grown_tree(command):
    path = command("path t --sequence --loss inertia", SERIES)[0].columns
    assert path["loss"][path["k"].index(3)] == pytest.approx(inertia(SEGMENTS))
    compared = command("compare t --sequence --loss inertia -k 3", SERIES)[0].columns
    assert compared["dp"] == compared["horizontal"] == pytest.approx([inertia(SEGMENTS)])
    choice, _ = command("choose-k t --sequence --loss inertia --criterion silhouette", SERIES)
    assert choice.tree.leaf_order.tolist() == list(range(24))
    assert np.array_equal(choice.tree.parents, tp.grow_tree(VALUES, connectivity="sequence").parents)


def test_weights_shape_the_grown_tree(command):
    table = "id,x,w\na,0,100\nb,2,100\nc,5,1\n"
    words = "cut t --sequence --loss inertia -k 2 --columns x"
    assert command(words, table)[0].columns["cluster"] == [0, 0, 1]
    assert command(f"{words} --option weights=w", table)[0].columns["cluster"] == [0, 1, 1]


def test_a_sequence_may_be_categories_or_distances(command):
    words = "weather\n" + "sun\n" * 4 + "rain\n" * 4 + "sun\n" * 4
    result, _ = command("cut t --sequence -k 3 --loss categorical --option concentration=1", words)
    assert result.columns["cluster"] == [0] * 4 + [1] * 4 + [2] * 4
    matrix = "".join(",".join(map(str, row)) + "\n" for row in abs(VALUES[:, None] - VALUES))
    assert command("cut t --sequence -k 3 --distances", matrix)[0].columns["cluster"] == SEGMENTS


@pytest.mark.parametrize(
    ("words", "table", "fault"),
    [
        ("stability -k 2", SERIES, "--sequence has no use here"),
        ("choose-k", SERIES, "pass --criterion silhouette"),
        ("path", "((a:1,b:1):1,c:2);", "--sequence has no use here"),
        ("cut -k 2 --strategy refine", SERIES, "would be no segments"),
        ("compare --strategy dp,refine --loss gaussian --option spread=1", SERIES, "would be no segments"),
        ("path --loss cophenetic", SERIES, "cannot grow one"),
        ("path --loss inertia --metric cosine", SERIES, "Unknown option 'metric'"),
        *(
            (f"path {flag}", SERIES, f"{flag.split()[0]} has no use here: --sequence")
            for flag in ("--tree n", "--hierarchy id", "--linkage ward", "--neighbors 3", "--binarize")
        ),
    ],
)
def test_sequence_is_refused_where_it_has_no_meaning(command, words, table, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        command(f"{words} t --sequence", table)


def test_a_model_asks_for_its_option_as_a_flag(command, capsys):
    with pytest.raises(tp.TreePruneError) as caught:
        command("cut t --sequence --loss gaussian --alpha 0", SERIES)
    console.complain("error", caught.value)
    shown = capsys.readouterr().err
    assert "as in --option spread=" in shown and "cut.chosen" not in shown


@pytest.mark.parametrize("words", ["cut", "stability --resamples 2 --seed 0", "cut --hierarchy top"])
@pytest.mark.slow
def test_a_refined_cut_has_every_output(tmp_path, monkeypatch, words):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t").write_text(MISFILED)
    outputs = "-o o.csv --summary s.csv --plot p.svg --heatmap h.svg --save-tree n.nwk"
    monkeypatch.setattr(sys, "argv", f"treeprune {words} t -k 2 --loss inertia --strategy refine {outputs}".split())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*refine")
        assert main() == 0
    rows, summary = (list(csv.DictReader((tmp_path / name).read_text().splitlines())) for name in ("o.csv", "s.csv"))
    assert [row["cluster"] for row in rows] == list("001111")
    assert [float(row["loss"]) for row in summary] == pytest.approx([0.5, 2])
    assert all((tmp_path / name).stat().st_size for name in ("p.svg", "h.svg", "n.nwk"))
    if "--hierarchy" in words:
        # The clusters are no longer the groups P and Q, and must not bear their names.
        assert {row["name"] for row in rows} == {"#0", "#1"}


def test_refine_is_compared_and_chooses_k_but_has_no_path(command):
    compared, _ = command("compare t -k 2 --loss inertia --strategy dp,refine --hierarchy top", MISFILED)
    assert compared.columns["refine"] == pytest.approx([2.5]) and compared.columns["dp"][0] > 100
    for flags in ("--criterion silhouette", "--n-refs 3 --seed 0 --rule max"):
        choice = command(f"choose-k t --strategy refine --loss inertia --k-max 3 {flags}", SERIES)[0].columns
        assert choice["k"][choice["chosen"].index(1)] == 2
    with pytest.raises(tp.TreePruneError, match="no path"):
        command("path t --strategy refine", SERIES)
