"""Tables that keep their text and their gaps."""

import pandas as pd
import pytest

import treeprune as tp
from treeprune._cli.files.delimited import Text
from treeprune._cli.files.settings import Settings
from treeprune._cli.files.table import TableKind
from treeprune._cli.files.table_items import read_table

ROWS = [["oak", "dry soil", "1"], ["elm", None, "2"], ["oak", "None", "1"], ["ash", "wet", "01"]]


def table(mark=",", header=("tree", "site", "age"), names=False):
    rows = [[f"r{place}"] * names + [cell or "NA" for cell in row] for place, row in enumerate(ROWS)]
    return "".join(mark.join(row) + "\n" for row in ([header] if header else []) + rows)


def read(text, **flags):
    return read_table(
        Text("file", text), Settings(**flags), TableKind(keeps_missing=True, is_typed=True, is_all_text=True)
    )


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


PLOTS = [
    ["mass", "tree", "planted", "zone"],
    ["1,200.5", "oak", "2020-01-31", "1"],
    ["", "None", "NA", "2"],
    ["3.25", "?", "2021-02-01T08:30+01:00", "1"],
    ["4", "oak", "2022-03-04", "01"],
]


def plots(row=0, column=0, cell="mass", mark="\t"):
    rows = [list(cells) for cells in PLOTS]
    rows[row][column] = cell
    return "".join(mark.join(cells) + "\n" for cells in rows)


def frame(text, **flags):
    return read_table(Text("file", text), Settings(**flags), TableKind(keeps_missing=True, is_typed=True)).as_frame(
        None
    )


@pytest.mark.parametrize(
    "text", [plots(), "My plots\n\n" + plots(), plots(mark=";").replace("1,200.5", "1.200,5").replace("3.25", "3,25")]
)
def test_each_column_gets_its_type_and_keeps_its_gaps(text, capsys):
    expected = {
        "mass": [1200.5, float("nan"), 3.25, 4],
        "tree": pd.Series(["oak", "None", None, "oak"], dtype=object),
        "planted": pd.Series(["2020-01-31", None, "2021-02-01 07:30", "2022-03-04"], dtype="datetime64[us]"),
        "zone": pd.Categorical(["1", "2", "1", "01"]),
    }
    pd.testing.assert_frame_equal(frame(text, categories="zone"), pd.DataFrame(expected))
    assert "as numbers: mass.\nRead as dates: planted.\nRead as categories: tree, zone." in capsys.readouterr().err


@pytest.mark.parametrize(("column", "cell"), [(0, "heavy"), (0, "4%"), (2, "2022-02-30"), (2, "03/04/2022"), (2, "x")])
def test_a_stray_cell_is_named_unless_its_column_is_said_to_hold_categories(column, cell):
    with pytest.raises(tp.TreePruneError, match=f"line 5, column {column + 1} .*'{cell}'.*--categories"):
        frame(plots(4, column, cell))
    assert frame(plots(4, column, cell), categories=str(column + 1)).iloc[3, column] == cell


def test_dates_that_all_differ_are_no_ids_and_ids_are_no_features():
    text = "day,site_id,x\n2020-01-01,7,1.5\n2020-01-02,7,2.5\n2020-01-03,9,0.5\n"
    assert list(frame(text)) == ["day", "x"]
    assert list(frame(text, categories="site_id")) == ["day", "site_id", "x"]


def test_rows_with_gaps_go_only_on_request_and_a_weight_must_be_there():
    assert frame(plots(), drop_missing=True)["mass"].tolist() == [1200.5, 4]
    with pytest.raises(tp.TreePruneError, match=r"line 3, column 1 .*missing"):
        frame(plots(), weights="mass")


def test_a_note_below_the_table_draws_a_warning():
    with pytest.warns(UserWarning, match="Line 4 has only its first cell"):
        frame("tree,x\noak,1.5\noak,2.5\nSource: our survey\n")


def test_a_total_of_a_column_with_gaps_draws_a_warning():
    with pytest.warns(UserWarning, match="Line 6 looks like a total"):
        frame("tree,x\noak,1.5\noak,\nelm,3\nelm,4\nAll,8.5\n")


@pytest.mark.parametrize("date", ["31 Jan 2020", "January 31, 2020", "31.01.2020", "1/31/20"])
def test_dates_in_another_form_are_no_categories(date):
    with pytest.raises(tp.TreePruneError, match="is not a date in the form"):
        frame(f'x,day\n1.5,"{date}"\n2.5,"{date}"\n')


def test_a_row_without_its_id_is_refused():
    with pytest.raises(tp.TreePruneError, match=r"line 2, column 1 \(id\).*missing"):
        frame("id,x,y\n,-,-\na,1.5,2\nb,2.5,3\n")
