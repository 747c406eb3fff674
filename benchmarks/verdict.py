"""A benchmark's row, and whether it passes.

A row that the manual or README.md reports fails if it is worse than reported, beyond noise. Any other row fails if it
misses its target. So a target that is missed must be owned up to in README.md, and still prints how far off it is.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).parents[1] / "docs"
MISSES = Path(__file__).with_name("README.md")
PAGES = (
    MISSES,
    MISSES.with_name("quality.md"),
    DOCS / "reference" / "speed.md",
    DOCS / "judging" / "how-sure.md",
    DOCS / "other-trees" / "decision-trees.md",
)
HEADER = "| Work | treeprune | Beside | Figure | Reported | Target | Verdict |\n|---|---|---|---|---|---|---|"
# A table's row in the manual starts with the work, and ends with the figure.
_REPORTED = re.compile(r"(?m)^\| ([^|]+) (?:\|.*)?\| (\d[\d,.]*)(?:x| MB| s)? \|$")


class Unit(NamedTuple):
    symbol: str
    noise: float  # the factor by which a figure may be worse than the reported one
    is_cost: bool = True  # lower is better

    def show(self, figure: float) -> str:
        if not self.symbol:
            return f"{figure:.3f}"
        if figure >= 10:
            return f"{figure:,.0f}{self.symbol}"
        return f"{figure:#.2g}{self.symbol}".replace(f".{self.symbol}", self.symbol)

    def shortfall(self, figure: float, bound: float) -> float:
        """The factor by which the figure is worse than the bound; below 1 if it is better."""
        return figure / max(bound, 1e-9) if self.is_cost else bound / max(figure, 1e-9)


TIME_RATIO = Unit("x", noise=1.5)
SECONDS = Unit(" s", noise=2.0)
MEMORY_RATIO = Unit("x", noise=1.2)
MEGABYTES = Unit(" MB", noise=1.2)
LOSS_RATIO = Unit("", noise=1.002)
# Seeded, but another NumPy may draw other numbers.
RATE = Unit("", noise=1.6)
SHARE_FOUND = Unit("", noise=1.2, is_cost=False)
RAND_INDEX = ACCURACY = Unit("", noise=1.02, is_cost=False)


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    figure: float
    unit: Unit
    target: float | None

    def passes(self, reported: float | None) -> bool:
        if reported is not None:
            return self.unit.shortfall(self.figure, reported) <= self.unit.noise
        return self.target is None or self.unit.shortfall(self.figure, self.target) <= 1

    def line(self, reported: float | None) -> str:
        cells = [self.work, self.ours, self.peer, self.unit.show(self.figure)]
        cells.append("" if reported is None else self.unit.show(reported))
        cells.append(self._distance_to_target())
        cells.append("ok" if self.passes(reported) else "**FAILED**")
        return f"| {' | '.join(cells)} |"

    def _distance_to_target(self) -> str:
        if self.target is None:
            return ""
        excess = self.unit.shortfall(self.figure, self.target) - 1
        distance = f"missed by {excess:.0%}" if excess > 0 else f"{abs(excess):.0%} to spare"
        return f"{self.unit.show(self.target)}: {distance}"


def _text_of_pages() -> str:
    return "\n".join(page.read_text("utf-8") for page in PAGES)


def function_in_manual(name: str) -> str:
    """The code of a function that the manual shows, so that the very same is measured."""
    (code,) = re.findall(rf"(?ms)^def {name}\(.*?\n\n", _text_of_pages())
    return str(code)


def reported_figures() -> dict[str, float]:
    """The last figure in each row of the manual's tables, by the row's first cell."""
    rows = _REPORTED.findall(_text_of_pages().replace("\N{MULTIPLICATION SIGN}", "x"))
    return {work: float(figure.replace(",", "")) for work, figure in rows}
