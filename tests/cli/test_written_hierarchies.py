"""Tables of taxa and codes as other programs write them. The command runs in this process, which is quick."""

import shutil
import warnings
from pathlib import Path

import pytest

import treeprune as tp
from treeprune._cli.commands import COMMANDS
from treeprune._cli.console import complain
from treeprune._cli.flags import parse_flags

CASES = Path(__file__).parent / "files" / "cases"
THREE_GROUPS = [0] * 4 + [1] * 4 + [2] * 4
TAXONOMY = (CASES / "taxonomy.tsv").read_text()
QIIME = "counts.tsv -k 3 --tree taxonomy.tsv --separator ; --hierarchy"


@pytest.fixture
def cut(tmp_path, monkeypatch):
    """Runs `cut` beside the sample files and the given ones. Returns its columns and its warnings."""
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def cut(words, files=None):
        for name, text in (files or {}).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            columns = COMMANDS["cut"](parse_flags(["cut", *words.split()])).columns
        return columns, [warning.message for warning in caught if issubclass(warning.category, UserWarning)]

    return cut


@pytest.mark.parametrize(
    ("words", "first_name"),
    [
        ("confidences.tsv -k 3 --hierarchy Taxonomy --separator ;", "Bacteria/Bacillota"),
        ("codes.csv -k 3 --hierarchy code --widths 2,3,4", "01"),
        (f"{QIIME} Taxon", "k__Bacteria/p__Bacillota"),
    ],
)
def test_each_sample_gives_its_three_groups(cut, words, first_name):
    columns, warned = cut(words)
    assert (columns["cluster"], columns["name"][0], warned) == (THREE_GROUPS, first_name, [])


def test_codes_without_widths_draw_a_warning_that_names_the_flags(cut, capsys):
    _, (warning,) = cut("codes.csv -k 1 --hierarchy code")
    complain("warning", warning)
    assert "--separator" in (err := capsys.readouterr().err) and "--widths 2,3,4" in err


def test_subtotals_that_add_up_are_dropped_aloud(cut, capsys):
    columns, warned = cut("subtotals.tsv -k 3 --hierarchy clade_name --separator |")
    assert (columns["id"], columns["cluster"], warned) == (list(map(str, range(9, 15))), [0, 1, 2, 0, 1, 2], [])
    assert "Dropped 8 subtotals" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("values", "ids", "warning"),
    [
        ("3 1 2 9 4 5", "bcef", None),
        ("66.67 33.33 33.33 0.3 0.1 0.2", "bcef", None),
        ("3 1 2 10 4 5", "abcdef", "not the sums of the rows below them: d."),
        ("3000001 1000000 2000000 9 4 5", "abcdef", "not the sums of the rows below them: a."),
    ],
)
def test_subtotals_may_be_off_by_rounding_and_no_more(cut, values, ids, warning):
    rows = zip("abcdef", ["A", "A/x", "A/y", "B", "B/x", "B/y"], values.split())
    table = "id,path,n\n" + "\n".join(map(",".join, rows))
    columns, warned = cut("t -k 2 --hierarchy path --separator /", {"t": table})
    assert columns["id"] == list(ids)
    assert [warning in str(each) for each in warned] == ([True] if warning else [])


def test_a_short_path_that_equals_one_other_row_by_chance_is_kept(cut):
    table = "id,path,m,n,o\na,A,1,1,1\nb,A/x,1,1,1\nc,B/x,5,0,2\n"
    columns, warned = cut("t -k 2 --hierarchy path --separator /", {"t": table})
    assert (columns["id"], warned) == (["a", "b", "c"], [])


@pytest.mark.parametrize(
    ("taxonomy", "column"),
    [
        (TAXONOMY.replace("\t", ","), "Taxon"),
        (TAXONOMY.partition("\n")[2], "2"),
        ("My taxa\n\n# From a classifier\n" + TAXONOMY, "Taxon"),
        (TAXONOMY.replace("\t0.7589", "") + "Exported in May\n", "Taxon"),
        (TAXONOMY.replace("Feature ID\t", ""), "Taxon"),
        (TAXONOMY.replace("Confidence\n", "Confidence\n#q2:types\tcategorical\tnumeric\n"), "taxon"),
        (TAXONOMY + "asv99\tk__Archaea\t1\n" + TAXONOMY.splitlines()[1], "Taxon"),
        ("\n".join("\t".join(line.split("\t")[::-1]) for line in TAXONOMY.splitlines()), "Taxon"),
    ],
)
def test_a_second_table_is_matched_by_ids_in_any_of_its_forms(cut, taxonomy, column):
    columns, warned = cut(f"{QIIME} {column}", {"taxonomy.tsv": taxonomy})
    assert (columns["cluster"], warned) == (THREE_GROUPS, [])


def test_a_row_with_no_lineage_is_left_out_aloud(cut, capsys):
    columns, _ = cut(f"{QIIME} Taxon", {"taxonomy.tsv": TAXONOMY.replace("asv3\t", "asv33\t")})
    assert columns["cluster"] == THREE_GROUPS[1:] and "Left out 1 not in taxonomy.tsv: asv3." in capsys.readouterr().err


def test_the_items_of_a_second_table_may_be_the_columns(cut):
    files = {"t": "sample,a,b,c\ns,1,9,2\nt,1,8,2\n", "h": "id,group\nc,A\nb,B\na,A\n"}
    assert cut("t -k 2 --transpose --tree h --hierarchy group", files)[0]["name"] == ["A", "B", "A"]


@pytest.mark.parametrize(
    ("words", "files", "cause"),
    [
        ("counts.tsv -k 3 --tree taxonomy.tsv", {}, "name their columns with --hierarchy"),
        (f"{QIIME} Taxa", {}, "--tree taxonomy.tsv.*no column 'Taxa'"),
        (f"{QIIME} Taxon", {"taxonomy.tsv": TAXONOMY + "asv1\tk__Archaea\t1\n"}, "lines 9 and 14.*two paths"),
        (f"{QIIME} Taxon", {"taxonomy.tsv": TAXONOMY.replace("asv", "otu")}, "No row's id.*asv1.*otu6"),
        (f"{QIIME} Taxon", {"counts.tsv": "x,y\n5,1\n9,2\n"}, "--id"),
        (f"{QIIME} Taxon", {"taxonomy.tsv": "(a,b);"}, "is none"),
        (f"{QIIME} Taxon --widths 2", {}, "--widths has no use"),
        ("codes.csv -k 3 --widths 2", {}, "Name the column of codes"),
    ],
)
def test_what_does_not_fit_is_refused(cut, words, files, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        cut(words, files)


def test_metadata_beside_the_taxa_draws_one_warning(cut):
    _, (warning,) = cut("samples-by-taxa.csv -k 3")
    assert "lineages" in str(warning) and "year, depth." in str(warning)
    columns, warned = cut("samples-by-taxa.csv -k 3 --columns 2:7")
    assert (columns["cluster"], warned) == ([0, 0, 0, 1, 1, 1, 2, 2, 2], [])
    assert cut("t -k 2", {"t": "id,A|1,B|2,age\na,1,2,3\nb,4,5,6\n"})[1] == []


def test_two_unicode_forms_are_one_name_and_ids_come_back_as_typed(cut, capsys):
    one, other = "\u00e9", "e\u0301"
    table = f"id,{other},kind,x\n{other},{one},{one},1\nb,{other},{other},2\nc,z,z,9\n"
    columns, warned = cut(f"t -k 2 --hierarchy {one} --classes kind", {"t": table})
    assert (columns["id"], columns["cluster"], warned) == ([other, "b", "c"], [0, 0, 1], [])
    assert "0 of 3 wrong" in capsys.readouterr().err
    assert cut("t -k 2 --tree n", {"n": f"(({one},b),c);"})[0]["cluster"] == [0, 0, 1]
    assert cut("t -k 2 --tree h --hierarchy g", {"h": f"id,g\n{one},A\nb,A\nc,B\n"})[0]["cluster"] == [0, 0, 1]


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ",")])
def test_measurements_among_categories_draw_one_warning_that_names_them(cut, delimiter, mark):
    rows = [["kind", "length", "mass", "year"]]
    rows += [["ab"[row % 2], f"1{mark}{100 + row % 15}", str(3000 + row), str(2007 + row % 3)] for row in range(30)]
    rows[3][1] = "NA"
    table = "\n".join(map(delimiter.join, rows))
    _, (warning,) = cut("t -k 2 --loss categorical", {"t": table})
    assert "The columns 'length', 'mass' look like measurements" in str(warning)
    assert cut("t -k 2 --loss categorical --columns kind,year")[1] == []
