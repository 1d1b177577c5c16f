"""The built book, opened from disk in Chromium with the network cut off."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import jupytext
import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

import mutfix as mf
from mutfix.theory.paper.validity import of_isla

pytestmark = pytest.mark.browser

ROOT = Path(__file__).parents[2]
HTML = ROOT / "_build" / "html"
TOC = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [TOC["root"], *(chapter["file"] for part in TOC["parts"] for chapter in part["chapters"])]

# Boxes that hide or scroll a part of their content, and content that sticks out of the column.
CLIPPED = """() => {
    const article = document.querySelector('article.bd-article');
    // MathJax's invisible copy of a formula, for screen readers, is wider than the formula.
    for (const copy of article.querySelectorAll('mjx-assistive-mml'))
        copy.style.setProperty('display', 'none', 'important');
    const edge = article.getBoundingClientRect().right + 2;
    return [...article.querySelectorAll('*')].filter(node => {
        // MathJax draws a long brace by cutting a stretched glyph to size.
        if (node.matches('mjx-ext')) return false;
        const boxed = getComputedStyle(node).overflowX !== 'visible';
        if (boxed && node.scrollWidth > node.clientWidth + 2) return true;
        return node.matches('table, pre, img, .output, mjx-math')
            && node.getBoundingClientRect().right > edge;
    }).map(node => `${node.tagName}: ${node.textContent.trim().slice(0, 80)}`);
}"""

# A table can also be made to fit by breaking 2.1e-06 after its minus sign.
SPLIT_NUMBERS = """cells => cells.flatMap(cell => {
    const texts = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT), split = [];
    while (texts.nextNode())
        for (const number of texts.currentNode.data.matchAll(/[0-9.]+e-[0-9]+/g)) {
            const range = new Range();
            range.setStart(texts.currentNode, number.index);
            range.setEnd(texts.currentNode, number.index + number[0].length);
            if (range.getClientRects().length > 1) split.push(number[0]);
        }
    return split;
})"""


@pytest.fixture(scope="module")
def browser():
    path = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    assert path, "install Chromium, or set CHROMIUM to its path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """A page that fails its test on any outside request, failed request or console error."""
    context = browser.new_context(offline=True)
    page, problems = context.new_page(), []
    local = ("file:", "data:", "blob:")
    page.on("request", lambda r: r.url.startswith(local) or problems.append(f"outside: {r.url}"))
    page.on("requestfailed", lambda r: problems.append(f"failed: {r.url}"))
    page.on("console", lambda m: m.type == "error" and problems.append(m.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    yield page
    found = list(problems)
    context.close()
    assert found == []


def visit(page, name):
    page.goto((HTML / f"{name}.html").as_uri())
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )


def target(url):
    return Path(url2pathname(urlsplit(url).path))


@pytest.mark.parametrize("name", PAGES)
def test_page(page, name):
    page.set_viewport_size({"width": 1200, "height": 900})
    visit(page, name)
    cut_off = "all => all.filter(n => n.scrollWidth > n.clientWidth + 2).map(n => n.textContent)"
    assert page.eval_on_selector_all("div.math, div.math mjx-container", cut_off) == []
    page.set_viewport_size({"width": 375, "height": 700})
    visit(page, name)

    assert page.locator(".math:not(:has(mjx-container)), mjx-merror").all_text_contents() == []
    prose = page.evaluate("""() => {
        const copy = document.querySelector('article').cloneNode(true);
        copy.querySelectorAll('pre, code, mjx-container, script').forEach(node => node.remove());
        return copy.textContent;
    }""")
    assert [line for line in prose.splitlines() if "$" in line or "\\" in line] == []

    source = ROOT / f"{name}.py"
    if source.exists():
        figures = source.read_text(encoding="utf-8").count('{"figure":')
        assert page.locator("article .cell_output figure img").count() == figures
    for image in page.locator("article img").all():
        assert image.evaluate("image => image.naturalWidth") > 0
        assert len(image.get_attribute("alt").split()) > 5

    for url in set(page.eval_on_selector_all("a[href]", "links => links.map(a => a.href)")):
        if url.startswith("file:"):
            assert target(url).is_file(), url
            anchor = urlsplit(url).fragment
            assert not anchor or f'id="{anchor}"' in target(url).read_text(encoding="utf-8"), url

    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    # The theme clips its content, so look for anything that sticks out and cannot be scrolled to.
    assert (
        page.evaluate("""() => [...document.querySelectorAll('article *')].filter(node => {
        if (node.getBoundingClientRect().right <= 376) return false;
        if (node.closest('mjx-assistive-mml')) return false;
        for (let box = node.parentElement; box.tagName !== 'ARTICLE'; box = box.parentElement)
            if (['auto', 'scroll'].includes(getComputedStyle(box).overflowX)) return false;
        return true;
    }).map(node => node.outerHTML.slice(0, 100))""")
        == []
    )


@pytest.mark.parametrize("name", PAGES)
def test_nothing_is_clipped_on_a_laptop(page, name):
    page.set_viewport_size({"width": 1280, "height": 900})
    visit(page, name)
    page.eval_on_selector_all("article details", "all => all.forEach(fold => fold.open = true)")
    assert page.evaluate(CLIPPED) == []
    assert page.eval_on_selector_all("article td", SPLIT_NUMBERS) == []


@pytest.mark.parametrize(
    "html",
    [
        "<pre>{}</pre>",
        "<table><tr><td>{}</td></tr></table>",
        '<div class="cell_output"><div class="output text_html">{}</div></div>',
        '<div class="math">{}</div>',
    ],
)
def test_clipping_would_be_noticed(page, html):
    page.set_viewport_size({"width": 1280, "height": 900})
    visit(page, "book/limits")
    add = "(article, html) => article.insertAdjacentHTML('beforeend', html)"
    page.eval_on_selector("article", add, html.format("wide" * 60))
    assert page.evaluate(CLIPPED)


@pytest.mark.parametrize("name", [name for name in PAGES if name.startswith("notebooks/")])
def test_folded_cells_show_only_their_prompt(page, name):
    visit(page, name)
    cells = jupytext.read(ROOT / f"{name}.py").cells
    sources = [cell.source for cell in cells if "hide-cell" in cell.metadata.get("tags", ())]
    for source, cell in zip(sources, page.locator(".cell.tag_hide-cell").all(), strict=True):
        prompt = cell.inner_text().strip()
        if re.search(r"^ *assert", source, re.MULTILINE):
            assert prompt == "Show the check"
        elif "assert" not in source:
            assert prompt == "Show the code"
        assert cell.bounding_box()["height"] < 32
        expect(cell.locator(".cell_input")).to_be_hidden()
        cell.locator("summary").click()
        expect(cell.locator(".cell_input")).to_be_visible()


@pytest.mark.parametrize("width", [1280, 375])
def test_one_search_box_finds_a_chapter(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    visit(page, "book/limits")
    # On a phone the sidebar's box lies off the screen, and the toolbar has a button.
    buttons = page.locator(".search-button__button:visible").all()
    (button,) = [b for b in buttons if 0 <= b.bounding_box()["x"] < width]
    button.click()
    page.locator("input[type=search]:visible").fill("Wronskian")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results")).to_contain_text("Perturbation")


def test_index_leads_to_the_introduction(page):
    page.goto((HTML / "index.html").as_uri())
    expect(page.locator("article h1")).to_contain_text("mutator")


def test_search(page):
    page.goto((HTML / "search.html").as_uri() + "?q=Wronskian")
    expect(page.locator("#search-results")).to_contain_text("Perturbation")


def test_explorer_shows_what_the_package_computes(page):
    loaded = []
    page.on("request", lambda request: loaded.append(request.url))
    visit(page, "book/explorer")
    expect(page.locator("#explorer-readout")).to_contain_text("neutral")
    assert sum(target(url).stat().st_size for url in set(loaded) if url.startswith("file:")) < 3e6

    for name, position in [("N", 15), ("s", 0), ("alpha", 10), ("strength", 5), ("N", 3)]:
        before = page.locator("#explorer-curve").screenshot()
        page.locator(f"#slider-{name}").fill(str(position))
        N, s, alpha, strength = (
            float(page.inner_text(f"#value-{key}").replace(",", ""))
            for key in ("N", "s", "alpha", "strength")
        )
        expected = N * mf.fixation_probability(mf.Model(N, s, alpha, strength * 1e-5, 1e-5))
        plotted = page.evaluate(
            "Bokeh.documents.map(d => d.get_model_by_name('chosen')).find(Boolean).data.ratio[0]"
        )
        assert plotted == pytest.approx(expected, rel=1e-3)
        expect(page.locator("#explorer-readout")).to_contain_text(
            "is favoured" if expected > 1 else "not favoured"
        )
        assert page.locator("#explorer-curve").screenshot() != before

    page.locator("#explorer-map").hover()
    expect(page.locator(".bk-tooltip-content").last).to_contain_text("relative to neutral")


def test_explorer_hatches_where_isla_does_not_hold(page):
    visit(page, "book/explorer")
    expect(page.locator("#explorer-readout")).to_contain_text("neutral")
    expect(page.locator(".explorer .key")).to_contain_text("ISLA does not hold")
    axes = page.evaluate("explorerData.axes")
    part = "name => Bokeh.documents.map(d => d.get_model_by_name(name)).find(Boolean)"

    def marked(name):
        data = page.evaluate(f"name => ({part})(name).data", name)
        assert all(
            a < N < b for a, N, b in zip(data["left"], data["N"], data["right"], strict=True)
        )
        return set(zip(data["N"], data["alpha"], strict=True))

    for strength, s, alpha in [(5, 0, 0), (0, 6, 11), (1, 2, 9), (3, 3, 6)]:
        for name, position in {"strength": strength, "s": s, "alpha": alpha}.items():
            page.locator(f"#slider-{name}").fill(str(position))
        outside = {
            (N, share)
            for N in axes["N"]
            for share in axes["alpha"]
            if of_isla(mf.Model(N, axes["s"][s], share, axes["strength"][strength] * 1e-5, 1e-5))
        }
        assert marked("cells-outside") == outside
        assert marked("curve-outside") == {at for at in outside if at[1] == axes["alpha"][alpha]}

    # The marks are really drawn: each plot looks different without them.
    for plot, name in [("#explorer-curve", "curve-outside"), ("#explorer-map", "cells-outside")]:
        before = page.locator(plot).screenshot()
        assert page.locator(plot).screenshot() == before
        page.evaluate(f"name => ({part})(name).clear()", name)
        assert page.locator(plot).screenshot() != before


def test_names_that_share_a_description_stay_together(page):
    visit(page, "book/api")
    names = page.locator("article .field-list strong").all_text_contents()
    assert "mu_plus, mu_minus" in names  # arguments
    assert "trials, fixations, losses" in names  # attributes
