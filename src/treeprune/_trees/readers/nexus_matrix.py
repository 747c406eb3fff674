"""The taxa of a Nexus DATA block, which are the labels of its matrix's rows."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .statements import Word, unquoted, words_of

_SET_OF_STATES = re.compile(r"\{[^{}]*\}|\([^()]*\)")
_COUNT = re.compile("[0-9]{1,18}")


def row_labels(text: str, start: int, stop: int, settings: dict[str, str]) -> list[str]:
    """Return the labels of the matrix in text[start:stop]; none unless they are as many as its block says."""
    rows_are_unlabelled = "nolabels" in settings or settings.get("labels") == "no"
    n_taxa = _count(settings, "ntax")
    if rows_are_unlabelled or "transpose" in settings or not n_taxa:
        return []
    n_characters = _count(settings, "nchar")
    is_interleaved = settings.get("interleave", "no") != "no"
    if n_characters and not is_interleaved:
        states_are_words = "tokens" in settings or settings.get("datatype") == "continuous"
        labels = _labels_between_rows(words_of(text, start, stop), n_characters, states_are_words)
    else:
        most = n_taxa if is_interleaved else None
        labels = _first_words_of_lines(text, start, stop, most)
    return labels if len(labels) == n_taxa else []


def _count(settings: dict[str, str], name: str) -> int:
    """Return a setting that is a count; 0 if it is missing or is no count."""
    value = settings.get(name, "")
    return int(value) if _COUNT.fullmatch(value) else 0


def _labels_between_rows(words: Iterator[Word], n_characters: int, states_are_words: bool) -> list[str]:
    """Find the labels by counting each row's states, since a row may take any number of lines."""
    labels = []
    for label in words:
        labels.append(unquoted(label.text))
        if _skip_row(words, n_characters, states_are_words) != n_characters:
            return []
    return labels


def _skip_row(words: Iterator[Word], n_characters: int, states_are_words: bool) -> int:
    """Take words until they hold a row's states, and return how many they hold."""
    n_states = 0
    pending = ""
    for word in words:
        # A set of states, such as {A G}, is one state, and may span several words.
        pending = _SET_OF_STATES.sub("?", pending + word.text)
        if "{" in pending or "(" in pending:
            continue
        n_states += 1 if states_are_words else len(pending)
        pending = ""
        if n_states >= n_characters:
            break
    return n_states


def _first_words_of_lines(text: str, start: int, stop: int, most: int | None) -> list[str]:
    """Return the distinct words that start a line, up to `most` of them."""
    labels: dict[str, None] = {}
    previous_end = start
    for word in words_of(text, start, stop):
        word_start = word.end - len(word.text)
        gap = text[previous_end:word_start]
        starts_line = not labels or "\n" in gap or "\r" in gap
        if starts_line:
            labels[unquoted(word.text)] = None
        if len(labels) == most:
            break
        previous_end = word.end
    return list(labels)
