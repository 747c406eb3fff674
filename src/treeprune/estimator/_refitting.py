"""Keeping a fitted estimator's attributes from mixing two fits."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

# scikit-learn sets these while it checks X: long before the fit is done, and only for some kinds of X.
_ABOUT_FEATURES = ("n_features_in_", "feature_names_in_")


@contextmanager
def refitting(estimator: object) -> Iterator[None]:
    """Forget the features of the last fit, and put that fit back whole if the new one fails."""
    attributes = vars(estimator)
    before = dict(attributes)
    for name in _ABOUT_FEATURES:
        attributes.pop(name, None)
    try:
        yield
    except BaseException:
        attributes.clear()
        attributes.update(before)
        raise
