"""Repeat every experiment of Ge and Tibshirani, "Weakest link pruning of a dendrogram"."""

import argparse
from pathlib import Path

import cell_lines
import curves
import five_points
import gap_test
from report import Report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("build/paper"), help="for the pictures")
    report = Report(parser.parse_args().folder)
    for experiment in (
        five_points.run,
        curves.run_simulations,
        curves.run_real_sets,
        cell_lines.run,
        gap_test.run,
        cell_lines.run_stability,
    ):
        experiment(report)
    print(f"\nThe pictures are in {report.folder}.")


if __name__ == "__main__":
    main()
