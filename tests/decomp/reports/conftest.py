import os
import shutil

import pytest

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("DECOMP_BROWSER") or next(filter(None, map(shutil.which, _BROWSERS)), None)
    if not path:
        give_up = pytest.fail if os.environ.get("DECOMP_REQUIRE_BROWSER") else pytest.skip
        give_up("reports were not opened in a browser: install chromium, or name one in DECOMP_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        yield launched
        launched.close()
