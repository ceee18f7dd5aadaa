import pytest

from .family import all_families


@pytest.fixture
def reference(family, request):
    """The Redis that the test's family is compared with."""
    is_newer = all_families()[family].is_newer
    return request.getfixturevalue("start_newer_redis" if is_newer else "start_redis")()
