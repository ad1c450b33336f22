"""Every relative link in the Markdown files, and every page that the code names, exists."""

import re
from collections import Counter
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
FOLDERS = ("bench", "bitstream", "cli", "corpus", "docs", "examples", "sparsecodec", "tests")
PAGES = sorted([*ROOT.glob("*.md"), *(page for name in FOLDERS for page in (ROOT / name).rglob("*.md"))])


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    seen = Counter()
    for opening, heading in zip(tokens(page), tokens(page)[1:], strict=False):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children)
            anchor = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def broken_links(page):
    for part in (part for token in tokens(page) for part in token.children or ()):
        link = part.attrGet("href") or part.attrGet("src")
        if link and not (address := urlsplit(link)).scheme:
            target = page.parent / unquote(address.path) if address.path else page
            if not target.exists() or (address.fragment and unquote(address.fragment) not in anchors(target)):
                yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_resolve(page):
    assert list(broken_links(page)) == []


def test_a_missing_page_picture_or_anchor_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# One `two`\n[a](#one-two) [b](a.md#three) [c](c.md) ![d](d.png) `[e](e.md)`")
    assert list(broken_links(page)) == ["a.md#three", "c.md", "d.png"]


def test_the_pages_that_the_code_names_exist():
    named = {
        page
        for name in FOLDERS
        for source in (ROOT / name).rglob("*.py")
        for page in re.findall(r"\bdocs/[\w/.-]+\.md", source.read_text(encoding="utf-8"))
    }
    assert named
    assert [page for page in sorted(named) if not (ROOT / page).exists()] == []
