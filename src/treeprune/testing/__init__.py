"""Checks that a loss or a strategy keeps the contract. Call them from your own tests."""

from ._loss import check_loss
from ._strategy import check_strategy, problem

__all__ = ["check_loss", "check_strategy", "problem"]
