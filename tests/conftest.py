import json
import os
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

os.environ.setdefault("MPLBACKEND", "Agg")
# A shell's background jobs ignore Ctrl-C, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whatever modules are loaded, so the order of the tests would pick examples.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def folder():
    if not os.environ.get("GCANO_REFERENCE"):
        pytest.skip("GCANO_REFERENCE does not name the folder of reference data")
    return Path(os.environ["GCANO_REFERENCE"])


@pytest.fixture(scope="session")
def reference(folder):
    return json.loads((folder / "reference.json").read_text())


@pytest.fixture(scope="session")
def load(folder):
    return lambda name, index_col=0: pd.read_csv(folder / "data" / f"{name}.csv", index_col=index_col)
