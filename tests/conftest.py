import os

# Test processes share the cores, and idle BLAS threads would spin on them.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import bayeslca as bl

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def carcinoma():
    return bl.read("carcinoma")


@pytest.fixture(scope="session")
def scenario():
    return bl.simulate("scenario-1", 750, seed=1).drop(columns="class")
