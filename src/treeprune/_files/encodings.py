"""From bytes to text."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from .._support.console import say
from .._support.errors import TreePruneError

# UTF-32's marks begin like UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHERS = "cp1250 (Central European), cp1251 (Cyrillic), cp932 (Japanese), gbk (Chinese) or mac-roman"


def decode(content: bytes, name: str, code_page: str | None) -> str:
    """With every line end made a newline."""
    marked = _marked_encoding(content)
    try:
        b"....".decode(code_page or "utf-8", errors="ignore")
    except (LookupError, UnicodeError):
        raise TreePruneError(f"--encoding {code_page} is not known. Try cp1252, {_OTHERS}.") from None
    # What is valid Unicode is no code page, so one flag serves a table and a tree that were saved differently.
    for encoding in filter(None, [marked] if marked else ["utf-8", code_page]):
        with suppress(UnicodeError):
            text = content.decode(encoding)
            break
    else:
        if marked or code_page:
            raise TreePruneError(
                f"{name} is not valid {marked or code_page}. It is damaged, or has another --encoding."
            )
        text = _decode_code_page(content, name)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise TreePruneError(
            f"{name} is not text, an xlsx workbook or a .npy array. If it is text, name its --encoding."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16, each digit has a zero byte on one side.
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _line_of(text: str, position: int) -> int:
    return len(re.findall(r"\r\n?|\n", text[:position])) + 1


def _decode_code_page(content: bytes, name: str) -> str:
    """No code page marks itself. Western text is taken as such, aloud; anything else must be named."""
    as_unicode = content.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_unicode)) >= as_unicode.count("\ufffd"):
        raise TreePruneError(
            f"{name} is mostly UTF-8, but line {_line_of(as_unicode, as_unicode.index(chr(0xFFFD)))} has a byte that "
            "is not. Correct it or, if the file is in a code page after all, name that with --encoding."
        )
    text = content.decode("cp1252", errors="replace")
    # Runs of accents, or symbols inside words, are what other alphabets look like in this code page.
    foreign = re.search(
        r"[^\x00-\x7f\xa0]{3}|\ufffd|[A-Za-z][\xa1-\xaf\xb2\xb3\xb6\xb8-\xbf\u0192\u2020\u2021][a-z]", text
    )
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
