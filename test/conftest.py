import pytest
from support import needs


@pytest.fixture(scope="session")
def data():
    """The folder of real scans and graphs."""
    return needs.data_folder()
