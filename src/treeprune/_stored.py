"""All that the pickles of earlier releases need. No other module has to know what those releases lacked.

A pickle names each class by its module, and holds its attributes by name. So modules that have gone are listed here,
with where their names are now, and each class whose attributes have changed has a function that brings them up to date.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeAlias

from ._data.tables import as_frame
from ._engine.bound_loss import BoundLoss, bind
from ._engine.problem import pose, reduced_to
from ._partitions.sum_partition import SumPartition
from ._plugins.resolve import prepare
from ._support.arrays import is_sparse
from ._support.frozen import UPGRADES, cached_property

State: TypeAlias = dict[str, Any]

# For each module, the former modules that it has taken in. All names start with "treeprune.".
_TAKEN_IN = {
    "_analysis.choose": ["_analysis.choice"],
    "_analysis.classes": ["_analysis.vote"],
    "_analysis.compare": ["_analysis.comparison"],
    "_analysis.significance": ["_analysis.significance_result"],
    "_analysis.stability": ["_analysis.stability_result"],
    "_data.points": ["_data.weights"],
    "_engine.alphas": ["_engine.steps"],
    "_partitions.partition": ["_partitions.of_rows"],
    "_plugins.forms": ["_plugins.loss_forms", "_plugins.strategy_forms"],
    "_pruning.prune": ["_pruning.method"],
    "_sums.fitted": ["_sums.rows"],
    "_sums.sum_loss": ["_sums.model_loss"],
    "_stored": ["_engine.plugin", "_engine.scorer", "_partitions.of_sums", "_plugins.scores"],
}
_HOMES = {f"treeprune.{old}": f"treeprune.{new}" for new, gone in _TAKEN_IN.items() for old in gone}


class _GoneModules:
    """Lets Python import a module that has gone, as one that has the names of its new home."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = _HOMES[module.__name__]
        names = _GONE_CLASSES if home == __name__ else vars(import_module(home))
        vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})


class _Attributes:
    """Holds the attributes of a class that has gone, until the object that had it is brought up to date."""


class _Scorer(_Attributes):
    """What a `BoundLoss` was, up to 0.4.0."""

    @cached_property
    def bound(self) -> BoundLoss:
        old = vars(self)
        plugin = old["_loss"]
        if isinstance(plugin, _Attributes):
            plugin = prepare("loss", vars(plugin)["worker"], {})._replace(name=vars(plugin)["name"])
        elif plugin is not None:
            # 0.1.0 stored the loss itself.
            plugin = prepare("loss", plugin, {})
        bound = bind(plugin, old["tree"], None, old["_precomputed"])
        # The stored losses must be kept: those of a decision tree cannot be computed again without its model.
        unchecked = old.get("_unchecked", old.get("node_losses"))
        vars(bound).update(_raw=old["_raw"], _unchecked=unchecked, _chosen_inside=old.get("_chosen_inside", {}))
        if "chosen" in old:
            vars(bound)["choices"] = old["chosen"]
        return bound

    def losses_of_sets(self, *arguments: Any) -> Any:
        return self.bound.of_sets(*arguments)


class _SumPartition(SumPartition):
    """That of 0.4.0 reached its fitted loss through another object."""

    def __setstate__(self, state: State) -> None:
        summed = vars(state["_summed"])
        vars(summed["fitted"]).update(is_sparse=summed["is_sparse"], _kept=summed["_kept"])
        vars(self).update(vars(SumPartition(summed["fitted"], state["labels"], min_size=1)))


_GONE_CLASSES = {
    **dict.fromkeys(["Plugin", "Capabilities", "Summed"], _Attributes),
    **dict.fromkeys(["Scorer", "BoundLoss"], _Scorer),
    "SumPartition": _SumPartition,
}


def _problem(problem: Any, state: State) -> State:
    scorer = state.get("_scorer", state.get("_scores"))
    if scorer is None:
        return state
    if state["_full"] is None:
        today = pose(scorer.bound, state["min_size"], state["max_size"], state["penalty"])
    else:
        today = reduced_to(state["_full"], state["_allowed"])
    object.__setattr__(problem, "__class__", type(today))
    return vars(today) | {name: state[name] for name in state.keys() & {"losses"}}


def _path(_: Any, state: State) -> State:
    if "_line" in state:
        state["_full_levels"] = state.pop("_line")
    is_from_0_1_0 = "_full_levels" not in state
    if is_from_0_1_0 and state["_origin"] is not None and state["heights"] is not None:
        state["_caveat"] = (
            "This path was stored by treeprune 0.1.0, whose cut at a height under min_size keeps small branches "
            "that lie above that height. To set them aside, compute the path again."
        )
    unknown = dict.fromkeys(["_full_levels", "_why_no_members", "_node_losses", "_node_penalties", "_caveat"])
    return unknown | {"_chosen": (), "_is_model": False, "_doubts_prior": False} | state


def _tree(_: Any, state: State) -> State:
    labels = state.get("_row_labels")
    if isinstance(labels, range) or (labels is not None and labels.dtype.kind in "iu"):
        # 0.3.0 stored most names as text, but integers as they are.
        state["_row_levels"] = [{"values": labels, "zone": None, "title": None}]
    is_from_0_1_0 = "_lengths" not in state
    if is_from_0_1_0 and state["_matching"] != "position" and state["heights"] is not None:
        # The differences of its heights need not be the lengths that it was read with.
        state.setdefault("_why_no_heights", "This tree was stored by treeprune 0.1.0, which kept none. Read it again.")
    if state.get("_origin") == "given" and state["_keys"] is None:
        # Up to 0.4.0, a sequence counted as any given tree. No other had positions as its keys.
        state["_origin"] = "sequence"
    return {"_unread_labels": None} | state


def _categories(_: Any, state: State) -> State:
    # 0.3.0 stored an array as it was given.
    table = state["_table"]
    return state | {"_table": table if is_sparse(table) else as_frame(table)}


def _clustering(_: Any, state: State) -> State:
    if state.get("_points") is not None:
        # Up to 0.4.0, no count of features was stored for a flat sequence.
        state.setdefault("n_features_in_", 1)
    sums = state.get("_sums")
    if sums is not None and "terms" not in sums:
        term = {"factor": 1.0, "loss": sums["loss"], "sums": sums["sums"], "origin": sums.get("origin")}
        state["_sums"] = {"terms": [term], "sizes": sums["sizes"], "was_sparse": sums["was_sparse"]}
    return dict.fromkeys(["n_neighbors", "alpha", "height", "_sums"]) | state


def serve_old_pickles() -> None:
    sys.meta_path.append(_GoneModules())
    UPGRADES.update(
        Categories=_categories,
        Comparison=lambda _, state: {"_tree": None, "_node_losses": None, "_chosen": ()} | state,
        Cut=lambda _, state: {"losses": None, "penalty": None, "_chosen": (), "_has_remainders": False} | state,
        Path=_path,
        Problem=_problem,
        TableMetric=lambda _, state: {"_origins": {}} | state,
        Tree=_tree,
        TreePruneClustering=_clustering,
    )
