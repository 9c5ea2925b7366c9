import signal

import pytest
from support import needs


@pytest.fixture(scope="session")
def data():
    """The folder of real scans and graphs."""
    return needs.data_folder()


@pytest.fixture(params=["portable", "neon", "avx2", "avx512"])
def vector_path(request, monkeypatch):
    """Runs the test on each vector path that this processor has."""
    from pmc_registration import _clique

    monkeypatch.setenv("PMC_VECTOR_PATH", request.param)
    if _clique.vector_path() != request.param:
        pytest.skip(f"this processor has no {request.param}")


@pytest.fixture(scope="session", autouse=True)
def own_cache_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_configure():
    """Under nohup, or in the background, the commands that the tests start would ignore these."""
    for number, handler in (signal.SIGINT, signal.default_int_handler), (signal.SIGHUP, signal.SIG_DFL):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, handler)
