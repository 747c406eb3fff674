"""However a file is damaged, the command ends with a result or with a TreePruneError."""

import gzip
import io
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import treeprune as tp
from file_forms import DISTANCES, TABLES, points
from treeprune._cli.commands import COMMANDS
from treeprune._cli.flags import parse_flags

pytestmark = pytest.mark.slow

SCRAPS = [b"", b"", b"\n", b"\n\n", b" ", b"\t", b",", b";", b"|", b'"', b"#", b"# ", b"-", b".", b"0", b"1", b"7"]
SCRAPS += [b"x", b"NA", b"1e999", b"1e308", b"9" * 5000, b"\x00", b"\xff", b"\x1f", b"\r", b"[", b"(", b"!", b"sep="]
SCRAPS += [text.encode() for text in ("\u00b2", "\u0663", "\u00a0", "\u2028")]
PIECES = {
    "byte": rb"(?s).",
    "cell": rb"[^\s,;|]+|[\s,;|]",
    "line": rb"[^\n]*\n|[^\n]+",
}
FLAGS = ["", "", "", "--header", "--no-header", "--skip 1", "--id none", "--id 2", "--delimiter space", "--decimal ,"]


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 4))):
        pieces = re.findall(PIECES[draw(st.sampled_from(list(PIECES)))], content) or [b""]
        place = draw(st.integers(0, len(pieces) - 1))
        scrap = draw(st.sampled_from(SCRAPS) | st.sampled_from(pieces))
        before, piece, after = pieces[:place], pieces[place], pieces[place + 1 :]
        ways = [[*before, scrap, *after], [*before, scrap, piece, *after], [*before, *after], [*before, piece], after]
        content = b"".join(draw(st.sampled_from(ways)))
    return content


def run_in_process(folder, content, flags):
    (folder / "data").write_bytes(content)
    arguments = parse_flags(["cut", str(folder / "data"), "-k", "1", *flags.split()])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return COMMANDS["cut"](arguments).columns


def npy():
    np.save(content := io.BytesIO(), points(4))
    return content.getvalue()


def text_of(form, n):
    write, names = form
    # GEO's long head would take nearly all the damage.
    return "".join(write(names(n)).splitlines(keepends=True)[-40:]).encode()


VALID = {f"table: {name}": (text_of(form, 6), "") for name, form in TABLES.items()}
VALID |= {f"distances: {name}": (text_of(form, 4), "--distances") for name, form in DISTANCES.items()}
VALID |= {
    "npy": (npy(), ""),
    "gzip": (gzip.compress(text_of(TABLES["commas"], 6), mtime=0), ""),
    "UTF-16": (text_of(TABLES["tabs"], 6).decode().encode("utf-16"), ""),
    "xlsx": ((Path(__file__).parent / "cases" / "hidden-sheet.xlsx").read_bytes(), ""),
}


@pytest.mark.parametrize("form", VALID)
def test_no_damage_ends_in_a_traceback(form, tmp_path):
    content, flags = VALID[form]
    assert len(run_in_process(tmp_path, content, flags)["id"]) >= 4

    @seed(form)
    @settings(max_examples=int(os.environ.get("TREEPRUNE_EXAMPLES", 15)))
    @given(damaged(content), st.sampled_from(FLAGS))
    def check(broken, more_flags):
        with suppress(tp.TreePruneError):
            columns = run_in_process(tmp_path, broken, f"{flags} {more_flags}")
            assert columns["cluster"] == [0] * len(columns["id"])

    check()


@pytest.mark.parametrize(
    "content",
    [
        b"  NA\ns0       \ns1        2.5797\n",
        b"# ## ## 2.",
        b"#1.2\n" + b"9" * 5000 + b"\t1\nName\tDescription\tx\na\tb\t1\n",
        npy().replace(b"descr", b"\x00escr"),
        npy().replace(b"}", b"("),
    ],
    ids=["short header", "one comment", "endless count", "npy with a zero", "npy with an open bracket"],
)
def test_damage_that_few_random_tries_find_is_an_error(content, tmp_path):
    with pytest.raises(tp.TreePruneError):
        run_in_process(tmp_path, content, "")


def test_a_missing_pair_is_named_where_default_integers_have_32_bits(run, monkeypatch):
    arange = np.arange

    def narrow_arange(*bounds, dtype=None):
        numbers = arange(*bounds, dtype=dtype)
        return numbers.astype(np.int32) if dtype is None and numbers.dtype.kind == "i" else numbers

    monkeypatch.setattr(np, "arange", narrow_arange)
    pairs = "from,to,distance\n" + "".join(f"p{2 * pair},p{2 * pair + 1},1.5\n" for pair in range(47_000))
    _, err = run("cut pairs.csv --distances -k 2", {"pairs.csv": pairs}, status=2)
    assert "no distance for the pair 'p0', 'p2'" in err
