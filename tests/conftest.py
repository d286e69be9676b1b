import gc
import os

# Test processes share the cores, and idle BLAS threads would spin on them.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["COLUMNS"] = "100"  # results are printed to fit the terminal

import pytest
from hypothesis import HealthCheck, settings

import bayeslca as bl
from bayeslca._models.caches import import_arviz

# PyTensor and Numba make millions of objects, which the collector would otherwise keep rescanning.
gc.set_threshold(100_000)

import_arviz()  # before any test imports PyMC itself, in several processes at once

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


# Longest first, so that no core is left with one of them at the end. `make quick` skips these.
SLOW = [
    *("test_pymc_engine", "test_evidence", "test_bridge_sampling", "test_select", "test_priors"),
    *("test_long_runs", "test_embedding", "test_models", "test_posterior", "test_modes"),
    *("test_docs", "test_plots", "test_report", "test_fit_checks", "test_missing_values"),
    *("test_inclusion", "test_at_home", "test_kinds", "test_related", "test_cautious"),
    *(
        "test_groups",
        "test_afterwards",
        "test_prior_tables",
        "test_accuracy",
        "test_unequal_priors",
        "test_own_search",
        "test_gaps",
        "test_manuscript",
        "test_shorten",
        "test_sample_size",
    ),
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    ranks = {name: rank for rank, name in enumerate(SLOW)}
    items.sort(key=lambda item: ranks.get(item.path.stem, len(SLOW)))
    for item in items:
        if item.path.stem in ranks:
            item.add_marker(pytest.mark.slow)
