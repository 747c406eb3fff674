"""Writers of each form of table and of distances that the command reads, for any number of items."""

import textwrap
from itertools import combinations, product

import numpy as np
from scipy.spatial.distance import pdist, squareform


def points(n):
    return np.random.default_rng(n).normal(size=(n, 3)).round(4)


def distances(n):
    return squareform(pdist(points(n))).round(4)


def words(n):
    return [f"s{item}" for item in range(n)]


def numbers(n):
    return [str(item + 1) for item in range(n)]


def spaced(n):
    return [f"Sp {'abc'[item % 3]}{item}" for item in range(n)]


def mixed(n):
    """Words at first, and then numbers alone."""
    return words(2) + numbers(n)[2:]


def lines(rows, mark):
    return "".join(mark.join(row) + "\n" for row in rows)


def as_text(values):
    return [[f"{value:.4f}" for value in row] for row in values.tolist()]


def table_rows(names):
    return [[name, *cells] for name, cells in zip(names, as_text(points(len(names))))]


def table(mark=",", header=("name", "x", "y", "z"), above=""):
    return lambda names: above + lines([header, *table_rows(names)] if header else table_rows(names), mark)


def with_lists(mark, inner, is_ragged=True):
    """A column of lists, such as the exons of a gene."""

    def write(names):
        rows = table_rows(names)
        for item, row in enumerate(rows):
            row.insert(1, inner.join(["100200"] * (3 + item % 5 * is_ragged)) + inner + "x")
        return lines([["name", "starts", "x", "y", "z"], *rows], mark)

    return write


def gct(names):
    rows = [[name, "na", *cells] for name, *cells in table_rows(names)]
    return lines([["#1.2"], [str(len(names)), "3"], ["Name", "Description", "x", "y", "z"], *rows], "\t")


# Each form has a writer, and the kind of names that it is given.
TABLES = {
    "commas": (table(), words),
    "tabs": (table("\t"), spaced),
    "bars": (table("|"), words),
    "spaces": (table(" "), words),
    "wide gaps": (table("   "), spaced),
    "decimal commas": (lambda names: table(";")(names).replace(".", ","), spaced),
    "decimal commas, no header": (lambda names: table(";", None)(names).replace(".", ","), words),
    "no header": (table(header=None), words),
    "R's row names": (table(" ", ("x", "y", "z")), numbers),
    "pandas' titles": (table(header=("", "0", "1", "2")), numbers),
    "years": (table(header=("Forest", "2019", "2020", "2021")), words),
    "titles": (table(above="Trial 3; run 2\n# a remark\n\n"), words),
    "GEO": (table("\t", above='!Series_title\t"a; b\n' * 300), words),
    "GCT": (gct, words),
    "lists among tabs": (with_lists("\t", ";"), words),
    "lists with commas among tabs": (with_lists("\t", ","), words),
    "lists among commas": (with_lists(",", ";"), words),
    "lists among spaces": (with_lists(" ", ";"), words),
    "even lists among commas": (with_lists(",", "|", is_ragged=False), words),
}

SHAPES = {
    "square": lambda row, item: row,
    "lower": lambda row, item: row[: item + 1],
    "below": lambda row, item: row[:item],
    "upper": lambda row, item: row[item:],
    "padded lower": lambda row, item: row[: item + 1] + ["NA"] * (len(row) - item - 1),
    "padded above": lambda row, item: [""] * (item + 1) + row[item + 1 :],
}


def matrix_rows(n, shape):
    return [SHAPES[shape](row, item) for item, row in enumerate(as_text(distances(n)))]


def matrix(shape, mark, has_header=True):
    def write(names):
        rows = [[name, *cells] for name, cells in zip(names, matrix_rows(len(names), shape))]
        return lines([["", *names], *rows] if has_header else rows, mark)

    return write


def phylip(shape):
    def write(names):
        wrapped = ("\n ".join(textwrap.wrap(" ".join(row), 70)) for row in matrix_rows(len(names), shape))
        return f"  {len(names)}\n" + "".join(f"{name:10}{row}\n" for name, row in zip(names, wrapped))

    return write


def printed_dist(names):
    rows = matrix_rows(len(names), "below")
    blocks = []
    for left in range(0, len(names) - 1, 5):
        right = min(left + 5, len(names) - 1)
        blocks.append(["", *names[left:right]])
        blocks += [[name, *row[left:right]] for name, row in zip(names[1:], rows[1:])]
    return lines([[cell.rjust(8) for cell in row] for row in blocks], " ")


def mega(names):
    listed = "".join(f"[{item}] #{name}\n" for item, name in enumerate(names, 1))
    return "#mega\n!Title x;\n" + listed + lines(matrix_rows(len(names), "below"), " ")


def pairs(line, header="", is_both_ways=False):
    def write(names):
        cells = as_text(distances(len(names)))
        items = range(len(names))
        listed = product(items, items) if is_both_ways else combinations(items, 2)
        return header + "".join(
            line.format(row=row, a=names[a], b=names[b], d=cells[a][b]) for row, (a, b) in enumerate(listed, 1)
        )

    return write


def half_melted(names):
    """As R melts a matrix in which only one triangle is filled."""
    rows = matrix_rows(len(names), "padded above")
    return lines(([a, b, cell or "NA"] for a, row in zip(names, rows) for b, cell in zip(names, row)), ",")


MASH = "{a}\t{b}\t{d}\t0\t900/1000\n"
MELTED = pairs('"{row}",{a},{b},{d}\n', '"","Var1","Var2","value"\n', is_both_ways=True)
DISTANCES = {
    **{shape: (matrix(shape, ","), words) for shape in SHAPES},
    "square among tabs": (matrix("square", "\t"), spaced),
    "square with numbers for names": (matrix("square", ","), numbers),
    "square with no header": (matrix("square", " ", has_header=False), words),
    "lower with decimal commas": (lambda names: matrix("lower", ";")(names).replace(".", ","), words),
    "PHYLIP": (phylip("square"), spaced),
    "PHYLIP with numbers for names": (phylip("square"), numbers),
    "PHYLIP's triangle": (phylip("below"), words),
    "R's dist": (printed_dist, words),
    "R's dist with numbers for names": (printed_dist, numbers),
    "MEGA": (mega, words),
    "pairs": (pairs("{a} {b} {d}\n"), words),
    "pairs of numbers": (pairs("{a},{b},{d}\n", "i,j,d\n"), numbers),
    "pairs of words and numbers": (pairs("{a},{b},{d}\n"), mixed),
    "pairs with a named distance": (pairs("{a},{b},7,8,9,x,y,{d}\n", "p,q,r,s,t,u,v,distance\n"), spaced),
    "Mash": (pairs(MASH, is_both_ways=True), words),
    "Mash, each pair once": (pairs(MASH), words),
    "Mash with numbers for names": (pairs(MASH, is_both_ways=True), numbers),
    "melted": (MELTED, words),
    "melted with numbers for names": (MELTED, numbers),
    "melted by write.table": (pairs("{row} {a} {b} {d}\n", "Var1 Var2 value\n"), numbers),
    "stacked by pandas": (pairs("{row},{a},{b},{d}\n", ",level_0,level_1,0\n", is_both_ways=True), numbers),
    "stacked, as a Series": (pairs("{a},{b},{d}\n", ",,0\n", is_both_ways=True), words),
    "pairs with a later distance": (pairs("{a},{b},{row},7,{d}\n", "a,b,district,n_sites,p_distance\n"), words),
    "melted triangle": (half_melted, words),
}
