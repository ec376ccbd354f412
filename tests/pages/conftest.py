import pytest

from tests.support.browser import new_browser


@pytest.fixture(scope="module")
def browser():
    with new_browser() as browser:
        yield browser
