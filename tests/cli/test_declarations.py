"""The command asks what a plugin declares, never what it is called. It runs in this process, which is quick."""

import numpy as np
import pytest

import treeprune as tp
from treeprune._plugins.registry import look_up

WORDS = "id,tree,soil,kind\n" + "".join(f"r{i},{['oak,dry,a', 'elm,wet,b'][i // 4]}\n" for i in range(8))
COUNTS = "id,a,b\n" + "".join(f"r{i},{90 - 80 * (i // 4) + i},{10 + 80 * (i // 4)}\n" for i in range(8))
MIXED = "id,time,arm,w,top\na,1,x,1,P\nb,,y,2,P\nc,3,x,3,P\nd,20,,4,Q\ne,22,y,5,Q\n"


@pytest.fixture
def spread():
    """Registers a loss that reads a column by name."""

    def spread(rows):
        return float(((rows["time"] - rows["time"].mean()) ** 2).sum())

    spread.reads = "table"
    tp.register_loss("spread")(spread)
    return spread


@pytest.mark.parametrize(
    ("kind", "name", "flags", "table"),
    [
        ("loss", "categorical", "", WORDS),
        ("loss", "multinomial", "--metric cosine", COUNTS),
        ("strategy", "oracle", "--loss categorical --classes kind", WORDS),
    ],
)
def test_a_bundled_plugin_works_the_same_under_another_name(command, kind, name, flags, table):
    getattr(tp, f"register_{kind}")("mine")(look_up(kind, name))
    for called in (name, "mine"):
        result, warned = command(f"cut t -k 2 {flags} --{kind} {called}", table)
        assert result.columns["cluster"] == [0] * 4 + [1] * 4 and warned == []
    refused = "--standardize" if kind == "loss" else ""
    with pytest.raises(tp.TreePruneError, match=r"'mine' (reads|needs)"):
        command(f"cut t -k 2 --{kind} mine {refused}", COUNTS)


@pytest.mark.parametrize(
    "words",
    ["cut -k 2", "path", "compare -k 2", "choose-k --criterion silhouette", "stability -k 2 --resamples 2 --seed 0"],
)
def test_each_command_names_the_losss_metric_once_and_as_flags(command, words):
    _, (warning,) = command(f"{words} t --loss multinomial --linkage ward", COUNTS)
    assert "Pass --metric cosine and --linkage average." in warning
    assert command(f"{words} t --loss multinomial --metric euclidean", COUNTS)[1] == []


@pytest.mark.parametrize("tree", ["--hierarchy top", "--tree n", "--tree n --binarize", "--tree h --hierarchy g"])
def test_a_loss_reads_a_column_by_name_on_a_given_tree(command, spread, tmp_path, tree):
    (tmp_path / "n").write_text("((e,d),(c,(b,a)));")
    (tmp_path / "h").write_text("id,g\ne,Q\nd,Q\nc,P\nb,P\na,P\n")
    result, warned = command(f"cut t -k 2 --loss spread --summary s.csv {tree}", MIXED)
    assert result.columns["cluster"] == [0, 0, 0, 1, 1] and result.summary["loss"] == [2, 2] and warned == []


def test_weights_and_classes_stay_with_their_rows(command, tmp_path):
    class Weighted(tp.SumLoss):
        reads = "table"
        uses_weights = True

        def statistics(self, rows):
            return np.column_stack([rows["time"].fillna(0)])

        def score(self, sums, sizes):
            return sums[:, 0]

    tp.register_loss("weighted")(Weighted)
    (tmp_path / "n").write_text("((e,d),(c,(b,a)));")
    flags = "--loss weighted --strategy dp --tree n --option weights=w --classes top --summary s.csv"
    result, warned = command(f"cut t -k 2 {flags}", MIXED)
    assert result.summary["loss"] == [1 + 9, 80 + 110] and result.summary["class"] == ["P", "Q"] and warned == []


def test_a_table_with_text_gets_its_tree_by_the_losss_metric(command, spread):
    with pytest.raises(tp.TreePruneError, match="Pass a --metric"):
        command("path t --loss spread", MIXED)
    spread.tree_metric = "hamming"
    by_default, warned = command("path t --loss spread", MIXED)
    assert by_default.columns == command("path t --loss spread --metric hamming", MIXED)[0].columns and warned == []


@pytest.mark.parametrize("flag", ["--standardize", "--heatmap h.png"])
def test_flags_for_numbers_refuse_text_and_gaps(command, spread, flag):
    for columns in ("time", "w,top"):
        with pytest.raises(tp.TreePruneError, match=f"{flag.split()[0]} takes a table of numbers"):
            command(f"cut t -k 2 --loss spread --metric hamming --columns {columns} {flag}", MIXED)
    result, _ = command(f"cut t -k 2 --loss spread --columns time --drop-missing {flag}", MIXED)
    assert result.columns["cluster"] == [0, 0, 1, 1]


def test_categories_is_refused_where_the_loss_reads_numbers(command):
    with pytest.raises(tp.TreePruneError, match="--categories has no use here"):
        command("cut t -k 2 --categories a", COUNTS)


def test_the_warning_of_measurements_names_the_flag_that_silences_it(command):
    table = "kind,code\n" + "".join(f"{'ab'[row % 2]},{row}.5\n" for row in range(12))
    _, (warning,) = command("cut t -k 2 --loss categorical", table)
    assert warning.endswith("If they are codes, mark them with --categories.\n")
    assert command("cut t -k 2 --loss categorical --categories code", table)[1] == []


def test_the_tree_prior_finds_a_difference_that_the_default_hides(command):
    table = "group,a,b\n" + "A,12,8\n" * 100 + "B,8,12\n" * 100
    words = "cut t --hierarchy group --loss multinomial --alpha 0"
    result, (warning,) = command(words, table)
    assert set(result.columns["cluster"]) == {0} and "Pass --partition-prior tree," in warning
    result, warned = command(f"{words} --partition-prior tree", table)
    assert result.columns["cluster"] == [0] * 100 + [1] * 100 and warned == []
