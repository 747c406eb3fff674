"""Where 0.1.0 kept the scorer. A pickled `Problem` of that release names this module."""

from __future__ import annotations

from typing import Any

from .._engine.scorer import Scorer
from .resolve import prepare


class BoundLoss(Scorer):
    """Turns the state of 0.1.0's scorer into that of a `Scorer`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        loss = state["_loss"]
        if loss is not None:
            loss = prepare("loss", loss, {})
        vars(self).update(state, _loss=loss, _checked={}, _unchecked=state.get("node_losses"))
