"""What a model says while another loss wraps it, so that the results and the guards can know of it too."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._support.call import running_call
from .._trees.tree import Tree


@dataclass
class Heard:
    """The values that models have chosen, by name, and their priors over partitions."""

    tree: Tree
    choices: dict[str, list[Any]] = field(default_factory=dict)
    priors: set[str | None] = field(default_factory=set)

    def chosen(self) -> dict[str, Any]:
        """Return the value of each name, leaving out a name that got several."""
        return {name: values[0] for name, values in self.choices.items() if len(set(map(repr, values))) == 1}


def report_choice(tree: Tree, chosen: Mapping[str, Any]) -> None:
    heard = running_call().listener
    if heard is not None and heard.tree is tree:
        for name, value in chosen.items():
            heard.choices.setdefault(name, []).append(value)


def report_prior(tree: Tree, prior: str | None) -> None:
    heard = running_call().listener
    if heard is not None and heard.tree is tree:
        heard.priors.add(prior)
