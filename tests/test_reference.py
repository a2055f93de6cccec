"""The reference says what the code does."""

import pytest
import reference_tables


@pytest.mark.parametrize("page", reference_tables.PAGES, ids=lambda page: page.name)
def test_the_tables_are_the_codes(page):
    text = page.read_text(encoding="utf-8")
    assert text == reference_tables.filled(text), "run `make reference`"
