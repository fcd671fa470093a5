import gc
import os
import warnings
from pathlib import Path

import pytest
from hypothesis import settings

# Imports and numba's compiles make millions of lasting objects, and each full collection visits them all.
gc.set_threshold(50_000, 20, 100)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def public_data():
    """The folder of published data sets, which the project does not ship."""
    if not os.environ.get("WAST_DATA_DIR"):
        pytest.skip("WAST_DATA_DIR is not set")
    return Path(os.environ["WAST_DATA_DIR"])


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Import ArviZ before the workers start.

    Its first import of a day writes a stamp through a temporary file of a fixed name, and of two processes
    that do so at once, one fails.
    """
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz  # noqa: F401


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        import torch

        if not torch.cuda.is_available():
            pytest.skip("no CUDA card")
