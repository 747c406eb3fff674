import os

import pytest
from hypothesis import HealthCheck, settings

from treeprune._plugins import registry

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("TREEPRUNE_EXAMPLES", 60)),
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(params=["plain", "compiled"])
def both_kernels(request, monkeypatch):
    monkeypatch.setenv("TREEPRUNE_KERNELS", request.param)


@pytest.fixture(autouse=True)
def forget_registered_names(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {"loss": {}, "strategy": {}})
