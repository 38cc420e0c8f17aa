import shutil

import pytest

from tests.batch.helpers import RANGE, write_field
from tsardi.api.folders import run_field


@pytest.fixture(scope="session")
def field(tmp_path_factory):
    return write_field(tmp_path_factory.mktemp("field"))


@pytest.fixture(scope="session")
def plain(field, tmp_path_factory):
    """The output of an undisturbed run in one process."""
    return run_field(field, tmp_path_factory.mktemp("plain"), **RANGE)


@pytest.fixture
def copies(field, plain, tmp_path):
    """The field and its finished output, moved elsewhere and free to change."""
    return shutil.copytree(field, tmp_path / "in"), shutil.copytree(plain.path, tmp_path / "out")
