import doctest
import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", ["data-sets.md", "instruments.md"])
def test_the_examples(name, tmp_path, monkeypatch):
    pytest.importorskip("zarr")
    monkeypatch.chdir(tmp_path)
    page = re.sub("```.*", "", (DOCS / "guides" / name).read_text(encoding="utf-8"))
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(page, {}, "", None, 0))
    assert results.attempted > results.failed == 0
