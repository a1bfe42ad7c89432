import pytest
from helpers import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened
