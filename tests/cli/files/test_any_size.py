"""A form that is read with a few items is read with many."""

import pytest

from file_forms import DISTANCES, TABLES, distances, points
from treeprune._cli.files.delimited import Text
from treeprune._cli.files.matrix import read_matrix
from treeprune._cli.files.settings import Settings
from treeprune._cli.files.table_items import read_table

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("n", [4, 60, 450, 4000])
@pytest.mark.parametrize("form", TABLES)
def test_each_form_of_table(form, n):
    write, names = TABLES[form]
    items = read_table(Text("file", write(names(n))), Settings())
    assert items.ids == names(n)
    assert items.values.tolist() == points(n).tolist()


@pytest.mark.parametrize("n", [3, 4, 5, 11, 52, 130])
@pytest.mark.parametrize("form", DISTANCES)
def test_each_form_of_distances(form, n):
    write, names = DISTANCES[form]
    items = read_matrix(Text("file", write(names(n))), Settings())
    assert items.ids == names(n)
    assert items.values.tolist() == distances(n).tolist()
