from docs import build_api


def test_the_committed_pages_are_those_of_the_docstrings():
    committed = {path.name: path.read_text(encoding="utf-8") for path in build_api.FOLDER.glob("*.md")}
    built = build_api.pages()
    stale = sorted(name for name in committed | built if committed.get(name) != built.get(name))
    assert not stale, "run `python -m docs.build_api`"
