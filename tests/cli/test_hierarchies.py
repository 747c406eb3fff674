import csv
import io

import pytest

import treeprune as tp

ROWS = [
    ("a", "F", "C", 90, 2),
    ("b", "F", "C", 70, 1),
    ("c", "F", "B", 3, 60),
    ("d", "F", "NA", 1, 9),
    ("e", "P", "", 4, 80),
]
COLUMNS = "id,phylum,class,gut,skin\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS)
LINEAGES = "".join(f"{i}\t{gut}\t{skin}\t{one}; {two.replace('NA', '')}\n" for i, one, two, gut, skin in ROWS)
EXPECTED = "id,cluster,name\na,0,F/C\nb,0,F/C\nc,1,other F\nd,1,other F\ne,2,P\n"


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (COLUMNS, "--hierarchy phylum,class"),
        (COLUMNS.replace(",", ";"), "--hierarchy 2:3"),
        ("# Constructed from a file\n#OTU ID\tgut\tskin\ttaxonomy\n" + LINEAGES, "--hierarchy taxonomy --separator ;"),
        (
            "id;gut;skin;lineage\n" + "".join(f'{i};{g};{s};"{a};{b.replace("NA", "")}"\n' for i, a, b, g, s in ROWS),
            "--hierarchy lineage --separator ;",
        ),
        (LINEAGES.replace("\t", ","), "--hierarchy 4 --separator ;"),
    ],
)
def test_the_tree_comes_from_the_named_columns_and_clusters_are_named_by_their_paths(run, table, flags):
    assert run(f"cut t -k 3 --binarize --loss multinomial {flags}", {"t": table})[0] == EXPECTED


@pytest.mark.parametrize("repeats", [1, 500])
def test_a_table_of_words_alone_is_pruned_by_its_shape(run, repeats):
    out = run(
        "cut t -k 2 --hierarchy path --separator /", {"t": "path\n" + "My Files/a b\n=x/c d\nMy Files/e f\n" * repeats}
    )[0]
    names = [row["name"] for row in csv.DictReader(io.StringIO(out))]
    assert names == ["My Files", "'=x", "My Files"] * repeats


def test_levels_may_be_numbers_and_stay_as_typed(run):
    out, err = run(
        "cut t -k 2 --hierarchy year,code", {"t": "year,code,x\n2020,01,1\n2020,02,2\n2021,01,9\n2021,1,8\n"}
    )
    assert out == "id,cluster,name\n1,0,2020\n2,0,2020\n3,1,2021\n4,1,2021\n" and "1 column from t: x." in err


def test_the_levels_are_no_categories(run):
    table = "top,colour\nA,red\nA,red\nB,blue\nB,blue\n"
    out, err = run("cut t -k 2 --hierarchy top --loss categorical", {"t": table})
    assert out.endswith("3,1,B\n4,1,B\n") and "1 column from t: colour." in err


def test_the_saved_tree_and_the_picture_are_of_the_hierarchy(run, tmp_path):
    run("cut t -k 3 --hierarchy 2:3 --binarize --save-tree t.nwk --plot t.svg", {"t": COLUMNS})
    tree = tp.Tree.from_newick((tmp_path / "t.nwk").read_text())
    assert tree.keys[tree.leaves(tree.index("other F"))].tolist() == ["c", "d"]
    assert "other F" in (tmp_path / "t.svg").read_text()


def test_a_given_tree_can_be_binarized(run):
    files = {"t.nwk": "[&R] ((a:1,b:1)ab:1,c:2,d:2)top;"}
    assert "--binarize" in run("cut t.nwk -k 2", files, status=2)[1]
    assert run("cut t.nwk -k 2 --binarize")[0] == "id,cluster,name\na,0,ab\nb,0,ab\nc,1,other top\nd,1,other top\n"


def test_a_column_of_paths_without_its_separator_draws_a_warning(run):
    assert "--separator ';'" in run("cut t -k 1 --hierarchy 4", {"t": LINEAGES})[1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--hierarchy philum", "--hierarchy: there is no column 'philum'. Did you mean 'phylum'"),
        ("--hierarchy 2:3 --separator ;", "splits one column"),
        ("--separator ;", "Name the column of paths"),
        ("--binarize", "--binarize has no use"),
        ("--hierarchy 2 --linkage ward", "--linkage has no use"),
        ("--hierarchy 2 --transpose", "--transpose has no use"),
    ],
)
def test_flags_that_do_not_fit_are_refused(run, flags, cause):
    assert cause in run(f"cut t -k 2 {flags}", {"t": COLUMNS}, status=2)[1]
