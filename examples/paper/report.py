"""Where the experiments put their pictures and figures."""

from pathlib import Path
from typing import Any

from matplotlib import pyplot

BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
METHODS = {"horizontal": "Horizontal cut", "weakest-link": "Weakest link"}


class Report:
    """Prints a Markdown table, a row at a time."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        print("| | Paper | treeprune |\n|---|---|---|")

    def row(self, what: str, paper: str, ours: str) -> None:
        print(f"| {what} | {paper} | {ours} |", flush=True)

    def save(self, figure: Any, name: str) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=110)
        pyplot.close(figure)
