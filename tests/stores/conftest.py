import pytest
from mock_store import MockStore


def serving(scheme):
    store = MockStore(scheme)
    yield store
    store.close()


@pytest.fixture(params=["s3", "gs", "az"])
def mock(request):
    """Each protocol, from a server that can be told to misbehave."""
    yield from serving(request.param)


@pytest.fixture
def mock_s3():
    yield from serving("s3")


@pytest.fixture(params=["moto", "gs", "az"])
def store(request):
    """Each protocol, from the most faithful server that we have."""
    if request.param == "moto":
        yield request.getfixturevalue("s3")
    else:
        yield from serving(request.param)
