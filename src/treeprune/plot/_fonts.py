"""Names that the font cannot write. Matplotlib would warn of each character, whenever it measures or draws one."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from .._support.errors import warn

_MATPLOTLIBS_WARNINGS = r"Glyph \d+ .*missing from|Matplotlib currently does not support \w+ natively"


def warn_once_of_missing_glyphs(texts: Sequence[Text]) -> None:
    """Give a figure one warning in place of Matplotlib's. The texts, all in one font, keep their characters."""
    unusual = [text for text in texts if not text.get_text().isascii()]
    if not unusual:
        return
    fonts = _fonts_of(unusual[0].get_fontproperties())
    unwritable = [text for text in unusual if not _can_write(fonts, text.get_text())]
    if not unwritable:
        return
    figure: Any = unwritable[0].figure
    was_warned = bool(figure.findobj(_QuietText))
    for text in unwritable:
        # An axis makes its own labels, and takes no class for them.
        text.__class__ = _QuietText
    if not was_warned:
        warn(
            f"The font {fonts[0].family_name} lacks characters of some names, which are drawn as boxes. Before you "
            "plot, add an installed font that has them to Matplotlib's setting font.family, in rcParams or in a file "
            "named matplotlibrc in the current folder, as in 'font.family: DejaVu Sans, Noto Sans CJK JP'."
        )


def _fonts_of(properties: FontProperties) -> list[Any]:
    """Return the fonts that Matplotlib tries in turn: one for each family that is installed, or else its default."""
    files = []
    for family in properties.get_family():
        of_one_family = properties.copy()
        of_one_family.set_family(family)
        with suppress(ValueError):
            files.append(findfont(of_one_family, fallback_to_default=False))
    return [get_font(file) for file in files or [findfont(properties)]]


def _can_write(fonts: list[Any], text: str) -> bool:
    return all(any(font.get_char_index(ord(character)) for font in fonts) for character in text)


class _QuietText(Text):
    """A text whose missing glyphs the user has been told of."""

    def draw(self, renderer: Any) -> None:
        with _no_warnings_of_glyphs():
            super().draw(renderer)

    def _get_layout(self, renderer: Any) -> Any:
        """All measuring goes through this, and a legend's through no public method."""
        with _no_warnings_of_glyphs():
            return super()._get_layout(renderer)  # type: ignore[misc]


@contextmanager
def _no_warnings_of_glyphs() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MATPLOTLIBS_WARNINGS)
        yield
