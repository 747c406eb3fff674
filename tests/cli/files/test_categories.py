"""Tables whose cells are categories."""

import pytest

import treeprune as tp
from treeprune._cli.files.settings import Settings
from treeprune._cli.files.tables.categories import read_categories
from treeprune._cli.files.text.delimited import Text

ROWS = [["oak", "dry soil", "1"], ["elm", None, "2"], ["oak", "None", "1"], ["ash", "wet", "01"]]


def table(mark=",", header=("tree", "site", "age"), names=False):
    rows = [[f"r{place}"] * names + [cell or "NA" for cell in row] for place, row in enumerate(ROWS)]
    return "".join(mark.join(row) + "\n" for row in ([header] if header else []) + rows)


def read(text, **flags):
    return read_categories(Text("file", text), Settings(**flags))


@pytest.mark.parametrize("mark", [",", ";", "\t", "|"])
@pytest.mark.parametrize("repeats", [1, 1000])
def test_each_cell_is_read_as_typed_and_a_first_column_that_repeats_is_a_feature(mark, repeats):
    items = read(table(mark) + table(mark, header=None) * (repeats - 1))
    assert items.values.tolist() == ROWS * repeats and items.ids[:2] == ["1", "2"]


@pytest.mark.parametrize(
    "header", [("tree", "site", "age"), ("", "tree", "site", "age"), ("plot", "tree", "site", "age")]
)
def test_a_first_column_whose_cells_all_differ_holds_the_ids(header):
    items = read(table(header=header, names=True))
    assert items.values.tolist() == ROWS and items.ids == ["r0", "r1", "r2", "r3"]


def test_flags_choose_columns_classes_and_rows():
    items = read(table(), columns="site", classes="tree", drop_missing=True)
    assert items.values.tolist() == [["dry soil"], ["None"], ["wet"]] and items.classes.tolist() == [
        "oak",
        "oak",
        "ash",
    ]
    assert read(table(header=None), header=False).values.tolist() == ROWS


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (table(header=None), "--header or --no-header"),
        ("My survey\n" + table(), "line 1: it has 1 cell,.*--skip 1"),
        (table() + "oak,wet\n", "line 6: it has 2 cells"),
        (table() + "oak,wet,1,2\n", "line 6: it has 4 cells"),
        ("a,b;c\nd,e;f\ng,h;i\n", "set apart by"),
        ("tree,site\n", "no rows of data"),
    ],
)
def test_a_table_in_doubt_is_refused(text, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        read(text)


@pytest.mark.parametrize("spelling", ["Köln.", "KÖLN", "\uff2böln"])
def test_two_spellings_of_a_category_stay_apart_with_a_warning(spelling):
    with pytest.warns(UserWarning, match="column town.*two categories"):
        items = read(f"town,size\nKöln,big\nKöln,big\n{spelling},big\n")
    assert items.values[:, 0].tolist() == ["Köln", "Köln", spelling]


def test_two_unicode_forms_are_one_category():
    assert read("town,size\nKöln,big\nKo\u0308ln,big\n").values[:, 0].tolist() == ["Köln", "Köln"]
