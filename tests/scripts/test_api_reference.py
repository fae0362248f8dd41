import re

import api_reference
import decomp


def test_the_page_is_current():
    written = api_reference.PAGE.read_text(encoding="utf-8")
    assert written == api_reference.page(), "Run .venv/bin/python scripts/api_reference.py"


def test_every_public_name_has_one_entry():
    assert sorted(re.findall(r"^### `(\w+)`$", api_reference.page(), re.MULTILINE)) == decomp.__all__
