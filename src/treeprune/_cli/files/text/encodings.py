"""From bytes to text."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from ...._support.errors import TreePruneError
from ...console import say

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
