import contextlib
import io
import shutil
import warnings

import pytest

from tests.support.decoding import decode


@pytest.fixture(scope="session")
def dolfyn():
    from mhkit import dolfyn

    return dolfyn


@pytest.fixture(scope="session")
def dolfyn_read(dolfyn, tmp_path_factory):
    """Give a tuple of datasets. DOLfYN reads a copy, since it leaves an index beside it."""
    folder, read = tmp_path_factory.mktemp("dolfyn"), {}

    def reader(path, size=None):
        if path not in read:
            copy = shutil.copyfile(path, folder / path.name)
            copy.write_bytes(copy.read_bytes()[:size])
            # DOLfYN's own guess at the number of samples in this file is too small, and it fails.
            pings = len(decode(copy.read_bytes()).pings()) if "vector_data" in path.name else None
            with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
                warnings.simplefilter("ignore")
                datasets = dolfyn.read(str(copy), nens=pings)
            read[path] = datasets if isinstance(datasets, tuple) else (datasets,)
        return tuple(dataset.copy(deep=True) for dataset in read[path])

    return reader
