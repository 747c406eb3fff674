"""The command's flags and help, and the parsers of their values."""

from __future__ import annotations

import argparse
import json
from typing import Any

from .. import __version__
from .._analysis.criteria import RULES
from .._building.linkages import FOR_POINTS
from .._sums.sum_loss import PARTITION_PRIORS

# Each command's summary, and then its examples.
_COMMANDS = {
    "cut": (
        "cut the tree into clusters; columns id,cluster",
        "cut data.csv -k 5",
        "cut data.xlsx -k 5 --standardize --classes species --plot tree.png -o clusters.csv",
        "cut traits.csv --tree species.nwk -k 8 --min-size 3",
        "cut reads.tsv --hierarchy lineage --separator ';' --binarize --loss multinomial -k 20",
        "cut survey.csv --loss mixed --alpha 0 --strategy refine --summary summary.csv",
        "cut series.csv --sequence --strategy segments -k 4 --min-size 10",
        "cut data.csv --strategy dynamic-hybrid --option deep_split=2",
    ),
    "path": ("list every member of the path; columns k,loss,alpha", "path data.csv", "path matrix.csv --distances"),
    "compare": (
        "compare strategies; columns k, then a loss for each",
        "compare data.csv -k 2:19",
        "compare tree.nwk -k 2,5,10 --strategy dp,horizontal",
    ),
    "choose-k": (
        "choose the number of clusters; columns k,score,error,chosen",
        "choose-k data.csv --seed 0",
        "choose-k data.csv --criterion silhouette --k-max 20",
    ),
    "stability": (
        "test how well each cluster comes back in subsets; columns id,cluster,confidence",
        "stability data.csv -k 5 --seed 0",
        "stability data.csv --linkage ward --loss gaussian --alpha 0 --resamples 200 --jobs -1 --plot stable.png",
    ),
    "significance": (
        "test whether each split is real, and cut below those that are; columns id,cluster",
        "significance data.csv --standardize --seed 0",
        "significance survey.csv --metric gower --linkage average --null shuffle --plot splits.png",
    ),
    "posterior": (
        "weigh all prunings, and say how sure each cluster of the best is; columns id,cluster,probability",
        "posterior data.csv --loss gaussian",
        "posterior series.csv --sequence --loss inertia --alpha 20 --temperature 2 --plot sure.png",
    ),
    "plugins": ("list the installed losses and strategies; columns kind,name,package,summary", "plugins"),
    "warm-up": ("compile the usual loops now, so that no later call waits; columns route,seconds", "warm-up"),
}
_COMMANDS_WITHOUT_FILE = ("plugins", "warm-up")
_COMMANDS_THAT_CUT = ("cut", "stability")
_COMMANDS_WITH_CLUSTERS = (*_COMMANDS_THAT_CUT, "significance", "posterior")
# The other commands' flags that significance refuses, by the reason.
_NOT_FOR_SIGNIFICANCE = {
    "significance cuts where its tests say. See --level and --min-rows": (
        *("-k", "--alpha", "--height", "--if-skipped", "--strategy", "--min-size", "--max-size"),
    ),
    "significance builds the tree by --linkage, as it does for each simulated set": (
        *(
            "--tree",
            "--tree-index",
            "--root",
            "--hierarchy",
            "--separator",
            "--widths",
            "--binarize",
            "--sequence",
            "--by",
        ),
    ),
    "significance simulates rows like the table's, so it needs their features": ("--distances",),
    "significance takes no model as its loss": ("--partition-prior",),
}
_NOT_FOR_POSTERIOR = {
    "posterior weighs all prunings, at the price --alpha": ("-k", "--height", "--if-skipped", "--strategy"),
    "what is set aside would cost nothing": ("--min-size",),
}
_REFUSED_FLAGS = {"significance": _NOT_FOR_SIGNIFICANCE, "posterior": _NOT_FOR_POSTERIOR}
# The library's own arguments, which --option must not reach.
_RESERVED = {
    *("k", "ks", "alpha", "height", "loss", "strategy", "strategies", "if_skipped", "min_size", "max_size", "metric"),
    *("tree", "data", "penalty", "linkage", "n_jobs", "progress"),
}
_JSON_SPELLINGS = {"true": "true", "false": "false", "none": "null"}


def parse_flags(words: list[str] | None) -> argparse.Namespace:
    """Parse these words, or the process's own. --option becomes a dict, and its "weights" an argument of its own."""
    first_examples = [example for _, example, *_ in _COMMANDS.values()]
    parser = argparse.ArgumentParser("treeprune", **_help("Prune a tree into its tightest clusters.", first_examples))
    parser.add_argument("--version", action="version", version=f"treeprune {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, *examples) in _COMMANDS.items():
        reads_a_file = name not in _COMMANDS_WITHOUT_FILE
        prog = f"treeprune {name}"
        usage = f"{prog} FILE [flags]" if reads_a_file else f"{prog} [flags]"
        command = commands.add_parser(name, help=summary, usage=usage, prog=prog, **_help(summary, examples))
        if reads_a_file:
            _add_own_flags(command, name)
            _add_method_flags(command, name)
            _add_reading_flags(command)
        _add_output_flags(command, name)
        _refuse_flags(command, _REFUSED_FLAGS.get(name, {}))

    arguments = parser.parse_args(words)
    if arguments.command not in _COMMANDS_WITHOUT_FILE:
        arguments.option = dict(arguments.option)
        arguments.weights = arguments.option.pop("weights", None)
        if prior := arguments.partition_prior:
            in_options = arguments.option.setdefault("partition_prior", prior)
            if in_options != prior:
                parser.error("--partition-prior and --option partition_prior disagree")
    return arguments


def _help(description: str, examples: list[str]) -> dict[str, Any]:
    """The settings that all the parsers share."""
    return {
        "description": description,
        "epilog": "examples:\n" + "\n".join(f"  treeprune {example}" for example in examples),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        # An abbreviation that works today would stop working when a flag is added.
        "allow_abbrev": False,
        # A refused flag takes the place of the shared one.
        "conflict_handler": "resolve",
    }


class _Refused(argparse.Action):
    """A flag of other commands. Its `const` is the reason why this one has no use for it."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        parser.error(f"{self.option_strings[0]} has no use here: {self.const}.")


def _refuse_flags(command: argparse.ArgumentParser, flags_by_reason: dict[str, tuple[str, ...]]) -> None:
    """Take these flags out of the help, and make each an error that gives its reason."""
    for reason, flags in flags_by_reason.items():
        for flag in flags:
            command.add_argument(flag, action=_Refused, nargs="?", const=reason, help=argparse.SUPPRESS)


def _add_own_flags(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument
    kinds = "a table (CSV, TSV, xlsx, npy)"
    if name != "significance":
        kinds += ", a distance matrix or a tree (Newick, Nexus)"
    add("file", metavar="FILE", help=f"{kinds}; - for standard input")
    if name == "significance":
        add(
            "--null",
            choices=("gaussian", "shuffle"),
            default="gaussian",
            help="what one cluster is; default gaussian. shuffle permutes each column, and takes text and gaps",
        )
        add("--level", type=float, help="the chance of any false split; default 0.05")
        add("--simulations", type=_positive, default=100, metavar="N", help="simulated sets for a node; default 100")
        add("--min-rows", type=_positive, metavar="N", help="smaller nodes are not tested; default 10")
    if name == "stability":
        add("--resamples", type=_positive, default=100, metavar="N", help="subsets of 80%% of the rows; default 100")
    if name in _COMMANDS_THAT_CUT:
        where = command.add_mutually_exclusive_group().add_argument
        where("-k", type=_positive, help="the number of clusters")
        where("--alpha", type=float, help="the cost of each cluster")
        where("--height", type=float, help="the height of a horizontal, minimax or dynamic cut")
    if name == "posterior":
        add("--alpha", type=float, help="the cost of each cluster; default 0")
        add("--temperature", type=float, metavar="T", help="probabilities go as exp(-cost / T); default 1 for a model")
    if name == "compare":
        add("-k", type=_sizes, metavar="SIZES", help="such as 2:19 (both ends included) or 2,5,10; default 1:20")
        add("--height", type=float, help="for the strategies that pick their own k")
    if name == "choose-k":
        add("--criterion", choices=("gap", "silhouette"), help="default gap")
        add("--k-max", type=_positive, metavar="K", help="the largest size to try; default 10")
        add("--n-refs", type=_positive, metavar="N", help="reference sets for the gap; default 50")
        add("--reference", choices=("pca", "box"), help="default pca")
        add("--rule", choices=RULES, help="default guarded")
    if name != "path":
        ways = ("nan", "exact", "larger", "smaller") if name == "compare" else ("exact", "larger", "smaller", "raise")
        add("--if-skipped", choices=ways, help=f"what a k that is not on the path gets; default {ways[0]}")


def _add_method_flags(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("method").add_argument
    if name == "significance":
        linkage = "ward"
        about_losses = "default inertia; pairwise with --metric. Any that is never negative, and so no model"
    else:
        linkage = "average"
        about_losses = (
            "default wss; pairwise with --metric or --distances; inertia with --sequence; cophenetic for a tree alone. "
            "With --alpha 0, gaussian, multinomial, categorical and mixed find k"
        )
    command.set_defaults(default_linkage=linkage)
    add("--linkage", choices=FOR_POINTS, metavar="METHOD", help=f"{', '.join(FOR_POINTS)}; default {linkage}")
    add("--neighbors", type=_positive, metavar="N", help="for reachability (default 4) and neighbors (default 15)")
    add(
        "--metric",
        help="for the tree and the loss: one of SciPy's, gower for text and gaps, or nan_euclidean for gaps; "
        "default euclidean",
    )
    add("--sequence", action="store_true", help="grow the tree under the loss, so that each cluster is a run of rows")
    add("--by", metavar="COLUMN", help="with --sequence: the column that tells several series apart")
    add("--tree", metavar="FILE", help="use this tree: Newick or Nexus, by name; or a linkage (CSV, npy), by position")
    add("--hierarchy", metavar="COLUMNS", help="take the tree from these columns of FILE or of --tree, a level each")
    add("--separator", metavar="TEXT", help="what parts the levels, where --hierarchy is one column of paths")
    add("--widths", type=_widths, metavar="N,N", help="the levels' lengths, such as 2,3,4, for one column of codes")
    add("--binarize", action="store_true", help="let the nodes of a given tree give up one child at a time")
    add("--tree-index", type=_count, metavar="N", help="which of a file's trees, from 0")
    add("--root", metavar="WHERE", help="reroot a given tree: midpoint, an outgroup as NAME[,NAME], or as-is")
    add("--loss", help=about_losses)
    add(
        "--partition-prior",
        choices=PARTITION_PRIORS,
        help="for a model; default mixture, or tree with --sequence. "
        "tree is only for a tree that was not built from this data, or a sequence",
    )
    if name == "compare":
        add(
            "--strategy",
            type=lambda text: text.split(","),
            action="extend",
            help="several, with commas; default weakest-link,horizontal,dp",
        )
    else:
        add("--strategy", default="weakest-link", help="default weakest-link; `treeprune plugins` lists all")
    add("--min-size", type=_positive, metavar="N", help="smaller branches are set aside, as cluster -1")
    add("--max-size", type=_positive, metavar="N", help="no cluster has more rows")
    add(
        "--option",
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="for the loss or strategy; weights=COLUMN names a column",
    )
    add("--seed", type=int, help="for choose-k, stability and significance; nothing else is random")
    add("--jobs", type=int, metavar="N", help="processes for choose-k, stability and significance; -1 is all cores")


def _add_reading_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading FILE (a COLUMN is a name, or a number from 1)").add_argument
    add("--distances", action="store_true", help="FILE has distances: a square, a triangle, or a list of pairs")
    add("--id", metavar="COLUMN", help="the column of ids, or none")
    add("--classes", metavar="COLUMN", help="known classes: no feature; the clusters are scored against them")
    add("--columns", metavar="COLUMNS", help="the features, such as a,b or 2:5; or a list of pairs' ID,ID,DISTANCE")
    add("--categories", metavar="COLUMNS", help="read these as categories, for --metric gower or a loss such as mixed")
    add("--transpose", action="store_true", help="the items are the columns")
    add("--standardize", action="store_true", help="give each feature the mean 0 and the standard deviation 1")
    add("--drop-missing", action="store_true", help="leave out rows with missing values")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns")
    add(
        "--skip",
        type=_count,
        default=0,
        metavar="N",
        help="ignore the first N lines",
    )
    add("--delimiter", metavar="CHARACTER", help="one character, tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="the code page, such as cp1251, of files that are not Unicode")
    add("--sheet", help="the sheet of a workbook")


def _add_output_flags(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="write the result here, whole or not at all")
    add(
        "--format",
        choices=("csv", "json", "table"),
        help="default: a table on a terminal, json for -o *.json, else csv",
    )
    if name not in _COMMANDS_WITHOUT_FILE:
        add("--plot", metavar="FILE", help="draw the result, as png, pdf or svg")
        add("--save-tree", metavar="FILE", help="write the whole tree as Newick, with the ids as names")
    if name == "compare":
        add("--html", metavar="FILE", help="write a page to explore the cuts, which opens in any browser")
        add("--labels", metavar="FILE", help="write the first strategy's clusters at each k, as CSV or JSON")
    if name in _COMMANDS_WITH_CLUSTERS:
        add("--summary", metavar="FILE", help="write a row for each cluster, as CSV or JSON")
        add("--markers", metavar="FILE", help="write the features that set each cluster apart, as CSV or JSON")
        add("--heatmap", metavar="FILE", help="draw the data beside the tree, as png, pdf or svg")
        add("--cluster-columns", type=_positive, metavar="K", help="for --heatmap: put the columns in K clusters")


def _positive(text: str) -> int:
    return _whole_number(text, least=1)


def _count(text: str) -> int:
    return _whole_number(text, least=0)


def _whole_number(text: str, least: int) -> int:
    if not text.strip().isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"must be a whole number, {least} or more; got {text!r}")
    return int(text)


def _sizes(text: str) -> list[range]:
    """A list with commas, in which FIRST:LAST is a range with both its ends."""
    ranges = []
    for part in text.split(","):
        ends = [_positive(end) for end in part.split(":", 1)]
        ranges.append(range(ends[0], ends[-1] + 1))
    if not all(ranges):
        raise argparse.ArgumentTypeError(f"the range {text!r} runs backwards")
    return ranges


def _widths(text: str) -> list[int]:
    """A list with commas, of numbers that rise."""
    listed = [_positive(part) for part in text.split(",")]
    if listed != sorted(set(listed)):
        raise argparse.ArgumentTypeError(f"must rise, as 2,3,4 does: each counts from the code's start; got {text!r}")
    return listed


def _option(text: str) -> tuple[str, Any]:
    """NAME=VALUE. The value is a number, true, false, none or JSON if it can be, and else text."""
    name, equals, value = text.partition("=")
    name = name.strip().replace("-", "_")
    if not equals or not name:
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE; got {text!r}")
    if name in _RESERVED:
        raise argparse.ArgumentTypeError(f"{name} is no option of a loss or strategy; see --help for the flags")
    if name == "weights":
        return name, value
    spelling = _JSON_SPELLINGS.get(value.lower(), value)
    for parse in (json.loads, float):
        try:
            return name, parse(spelling)
        except ValueError:
            continue
    return name, value
