import os

import pytest

from tests.browser.pages import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as found:
        if found is None:
            assert not os.environ.get("ORLIB_REQUIRE_BROWSER"), "Chromium is not installed"
            pytest.skip(
                "no Chromium, so no browser tests: install it, or run `playwright install chromium`"
            )
        yield found
