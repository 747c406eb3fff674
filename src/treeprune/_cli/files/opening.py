"""From a path to what it holds: an array, a tree's text, other text, or a workbook's cells."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._support.arrays import Array
from ..._support.errors import TreePruneError
from ..._trees.readers.newick import start_of_trees
from ..._trees.readers.statements import HASH_LINE, is_nexus, skip_blanks, skip_blanks_and_hash_lines
from ..console import say
from . import settings as limits
from .delimited import Text, require_few_cells_in
from .grid import Grid
from .settings import Settings
from .workbook import read_workbook

# The first bytes of each kind of file.
_NPY = b"\x93NUMPY"
_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

_CHUNK_BYTES = 2**26
_SAMPLE_CHARACTERS = 4096
NEWICK_SUFFIXES = {".nwk", ".newick", ".nw", ".nhx", ".tre", ".tree", ".treefile"}
_CONVERT = "Convert it to Newick with {}, or pass that library's tree to treeprune in Python."
# Kinds of text that the command does not read: how each starts, and what to do.
_OTHER_KINDS = {
    "PhyloXML": (r"\s*<.*<?phyloxml", _CONVERT.format("Biopython's Phylo.convert")),
    "NeXML": (r"\s*<.*nexml", _CONVERT.format("DendroPy or Biopython")),
    "XML or HTML": (r"\s*<(?:\?xml|!doctype|html)", "Save a table as CSV, or a tree as Newick."),
    "JSON": (r'\s*(?:\[\s*)*(?:\{\s*"|\[\s*\[)', "Save a table as CSV, or a tree as Newick."),
    "FASTA": (r"\s*>[^\n]*\n[A-Z*-]{10,}\s", "Compute a tree or a distance matrix from the sequences first."),
}


@dataclass(frozen=True)
class Newick:
    """The text of a tree file, in Newick or in Nexus."""

    text: str


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


def read_file(path: str, settings: Settings) -> Array | Newick | Text | Grid:
    """Read a file, or standard input for "-". Its content tells its kind, so that a wrong suffix does no harm."""
    name = display_name(path)
    if path == "-":
        content = _read_within_limit(sys.stdin.buffer, name)
    else:
        with open(path, "rb") as file:
            if file.seekable() and file.peek(len(_NPY)).startswith(_NPY):
                return _load_array(path, name, mmap_mode="r")
            _require_few_bytes(os.fstat(file.fileno()).st_size, name)
            content = _read_within_limit(file, name)
    if content.startswith(_GZIP):
        content = _unzipped(content, name)
    if settings.sheet is not None and not content.startswith(_ZIP):
        raise TreePruneError(f"--sheet has no use here: {name} is no workbook.")
    if content.startswith(_NPY):
        return _load_array(io.BytesIO(content), name)
    if content.startswith(_ZIP):
        return read_workbook(content, name, settings)
    if content.startswith(_OLD_EXCEL):
        raise TreePruneError(f"{name} is an old .xls workbook, or one with a password. Save it as .xlsx or CSV.")
    text = decode(content, name, settings.encoding)
    if is_nexus(text) or _is_newick(text, path):
        return Newick(text)
    _refuse_other_kinds(text, name)
    table = Text(name, text)
    require_few_cells_in(table)
    return table


def _unzipped(content: bytes, name: str) -> bytes:
    try:
        return _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), name)
    except (OSError, EOFError, zlib.error) as error:
        raise TreePruneError(f"{name} is a damaged gzip file: {error}.") from None


def _refuse_other_kinds(text: str, name: str) -> None:
    for kind, (pattern, way_out) in _OTHER_KINDS.items():
        if re.match(pattern, text[:_SAMPLE_CHARACTERS], re.DOTALL | re.IGNORECASE):
            raise TreePruneError(f"{name} is {kind}, which the command does not read. {way_out}")


def _is_newick(text: str, path: str) -> bool:
    suffix = Path(path.lower().removesuffix(".gz")).suffix
    try:
        start = skip_blanks_and_hash_lines(text, start_of_trees(text))
        is_under_hash_line = text.startswith("#", skip_blanks(text, 0))
    except TreePruneError:
        return suffix in NEWICK_SUFFIXES
    starts_like_it = text.startswith("(", start)
    if starts_like_it and suffix in (".csv", ".tsv"):
        body = _without_hash_lines(text[start:])
        return body.count(";") == 1 and body.endswith(";")
    # A table's header may start with #, and its first id with a parenthesis.
    if starts_like_it and is_under_hash_line:
        starts_like_it = _without_hash_lines(text[start:]).endswith(";")
    return starts_like_it or (suffix in NEWICK_SUFFIXES and not text.lstrip().startswith(("<", "{")))


def _without_hash_lines(text: str) -> str:
    """The text without the lines that start with #, or a remark that follows a semicolon, and without final spaces."""
    return re.sub(rf"(?m)(?:^|(?<=;))[ \t]*{HASH_LINE.pattern}", "", text).rstrip()


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    chunks = []
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        _require_few_bytes(size, name)
        chunks.append(chunk)
    return b"".join(chunks)


def _require_few_bytes(size: int, name: str) -> None:
    if size > limits.MOST_BYTES:
        raise TreePruneError(
            f"{name} holds more than {limits.MOST_BYTES >> 20} MiB, the limit. Save it as .npy, or use Python."
        )


def _load_array(source: Any, name: str, mmap_mode: Any = None) -> Array:
    try:
        array = np.load(source, mmap_mode=mmap_mode, allow_pickle=False)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        # NumPy reads the header as Python, so a damaged one can raise nearly anything.
        raise TreePruneError(f"{name} is not a whole .npy array of numbers: {error}.") from None
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or array.size == 0:
        raise TreePruneError(f"{name} must hold a table of real numbers, not {array.dtype} of shape {array.shape}.")
    if array.size > limits.MOST_ARRAY_CELLS:
        raise TreePruneError(f"{name} has more than {limits.MOST_ARRAY_CELLS:,} numbers, the limit. Use Python.")
    return array


# From bytes to text.

# UTF-32's marks begin like UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHERS = "cp1250 (Central European), cp1251 (Cyrillic), cp932 (Japanese), gbk (Chinese) or mac-roman"
_SAMPLE_BYTES = 4096
_REPLACEMENT = "\ufffd"
# Runs of accents, or symbols inside words, are what other alphabets look like in Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|\ufffd|[A-Za-z][\xa1-\xaf\xb2\xb3\xb6\xb8-\xbf\u0192\u2020\u2021][a-z]")


def decode(content: bytes, name: str, code_page: str | None) -> str:
    """The file's text, with every line end made a newline. `code_page` is what --encoding says."""
    if code_page:
        _require_known(code_page)
    text = _decode_by_any_means(content, name, code_page)
    # Old programs end a file with Ctrl-Z, or pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise TreePruneError(
            f"{name} is not text, an xlsx workbook or a .npy array. If it is text, name its --encoding."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _require_known(code_page: str) -> None:
    try:
        b"....".decode(code_page, errors="ignore")
    except (LookupError, UnicodeError):
        raise TreePruneError(f"--encoding {code_page} is not known. Try cp1252, {_OTHERS}.") from None


def _decode_by_any_means(content: bytes, name: str, code_page: str | None) -> str:
    marked = _marked_encoding(content)
    if marked is None:
        # What is valid UTF-8 is no code page, so one flag serves a table and a tree that were saved differently.
        with suppress(UnicodeError):
            return content.decode("utf-8")
    encoding = marked or code_page
    if not encoding:
        return _decode_as_western(content, name)
    try:
        return content.decode(encoding)
    except UnicodeError:
        raise TreePruneError(f"{name} is not valid {encoding}. It is damaged, or has another --encoding.") from None


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the pattern of zero bytes."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16, each digit has a zero byte on one side.
    sample = content[:_SAMPLE_BYTES]
    n_even_zeros = sample[0::2].count(0)
    n_odd_zeros = sample[1::2].count(0)
    fewer, more = sorted((n_even_zeros, n_odd_zeros))
    are_common = more > len(sample) / 8
    are_on_one_side = more > 10 * fewer
    if are_common and are_on_one_side:
        return "utf-16-le" if n_odd_zeros > n_even_zeros else "utf-16-be"
    return None


def _line_of(text: str, position: int) -> int:
    return len(re.findall(r"\r\n?|\n", text[:position])) + 1


def _decode_as_western(content: bytes, name: str) -> str:
    """No code page marks itself. Western text is taken as such, aloud; anything else must be named."""
    as_unicode = content.decode("utf-8", errors="replace")
    n_valid_accents = len(re.findall(r"[^\x00-\x7f\ufffd]", as_unicode))
    if n_valid_accents >= as_unicode.count(_REPLACEMENT):
        line = _line_of(as_unicode, as_unicode.index(_REPLACEMENT))
        raise TreePruneError(
            f"{name} is mostly UTF-8, but line {line} has a byte that "
            "is not. Correct it or, if the file is in a code page after all, name that with --encoding."
        )

    text = content.decode("cp1252", errors="replace")
    foreign = _NOT_WESTERN.search(text)
    example = foreign or re.search(r"[^\x00-\x7f]", text)
    assert example is not None
    line = _line_of(text, example.start())
    near = text[max(0, example.start() - 10) : example.end() + 10].strip()
    if foreign:
        raise TreePruneError(
            f"{name} is not UTF-8, and line {line} does not look like Western text: {near!r}. "
            f"Name its code page with --encoding, such as cp1252, {_OTHERS}."
        )
    say(f"{name} is not UTF-8; read as Windows-1252 (line {line}: {near!r}). If that looks wrong, pass --encoding.")
    return text
