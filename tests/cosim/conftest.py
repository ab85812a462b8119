import pytest

from tests.studies import threads_as_cluster


@pytest.fixture(scope="module")
def scheduler():
    with threads_as_cluster() as address:
        yield address
