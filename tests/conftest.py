import os
from pathlib import Path

import pytest

# Several tests run at once, and small matrices gain nothing from threads.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference recordings, which is no part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("OVERFALL_TEST_DATA", default)).resolve()
    if not (folder / "real").is_dir():
        message = f"no reference recordings in {folder}; set OVERFALL_TEST_DATA"
        if os.environ.get("OVERFALL_REQUIRE_TEST_DATA"):
            pytest.fail(message)
        pytest.skip(message)
    return folder
