import os
from pathlib import Path

# Tests run side by side, one per core.
for limit in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(limit, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real open data, named by ICUALARMS_DATA (see CONTRIBUTING.md)."""
    folder = os.environ.get("ICUALARMS_DATA")
    if not folder:
        pytest.skip("needs the real open data: set ICUALARMS_DATA")
    assert Path(folder).is_dir(), f"ICUALARMS_DATA names no folder: {folder}"
    return Path(folder).resolve()


def pytest_collection_modifyitems(items):
    """The whole workflow takes longest, so it starts first."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
