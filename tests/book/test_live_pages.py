"""The live contest and the explorer, in Chromium, against the package."""

import itertools
import math
import re
import runpy
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.estimation.result import Chance
from mutfix.theory.paper.validity import of_isla
from tests.book.pages import ROOT, target, visit
from tests.stored import PlainTrials, Results

pytestmark = pytest.mark.browser

X0 = 0.05
USUAL = {"N": 10_000, "mu_ben": 1e-6, "mu_del": 1e-4, "s": 0.1, "strength": 100}
# The changes, the trials, and the range of P_fix/x0. The first three are the page's things to try.
CONTESTS = [
    ({}, 6000, (3, 20)),
    ({"N": 100}, 60_000, (0, 0.95)),
    ({"s": 0.01}, 10_000, (0, 2)),
    ({"N": 100_000, "mu_ben": 1e-5, "strength": 3}, 3000, (1, 20)),
]
# The generator sfc32 in place of the browser's, which takes no seed.
SEEDED = """{
    let [a, b, c, d] = [0x9e3779b9, 0x243f6a88, 0xb7e15162, 1];
    Math.random = () => {
        const t = (a + b + d++) | 0;
        [a, b, c] = [b ^ (b >>> 9), (c + (c << 3)) | 0, (((c << 21) | (c >>> 11)) + t) | 0];
        return (t >>> 0) / 2 ** 32;
    };
}"""
COUNT_WINS = """([parameters, x0, trials]) => {
    let wins = 0;
    for (let trial = 0; trial < trials; trial++) {
        const contest = new Contest(parameters, x0);
        while (!contest.isOver) contest.nextGeneration();
        if (contest.mutators) wins += 1;
    }
    return wins;
}"""
SOURCE = "name => Bokeh.documents.map(d => d.get_model_by_name(name)).find(Boolean)"


def simulated(changes, results):
    model = mf.Model.from_rates(**USUAL | changes)
    return PlainTrials(model, X0, "wright-fisher", 0.015).load(results)


def assert_as_the_package(wins, trials, run):
    error = math.sqrt(run.p_fix * (1 - run.p_fix) / trials)
    assert_close(wins / trials, run.p_fix, math.hypot(error, run.error))


def score(page):
    found = re.search(r"won (\d+) of (\d+)", page.inner_text("#contest-readout"))
    return int(found[1]), int(found[2])


def test_the_package_gives_the_chances_that_the_page_describes(results):
    """It opens no page, so that ``make stored`` can refresh these without Chromium."""
    for changes, _, (low, high) in CONTESTS:
        assert low < simulated(changes, results).p_fix / X0 < high, changes


@pytest.mark.parametrize(("changes", "trials", "times_neutral"), CONTESTS)
def test_the_contest_is_won_as_often_as_the_package_says(page, changes, trials, times_neutral):
    page.add_init_script(SEEDED)
    visit(page, "book/contest")
    wins = page.evaluate(COUNT_WINS, [USUAL | changes, X0, trials])
    assert_as_the_package(wins, trials, simulated(changes, Results()))
    low, high = times_neutral
    assert low < wins / trials / X0 < high


def test_the_contest_by_keyboard_on_a_phone(page):
    page.add_init_script(SEEDED)
    page.set_viewport_size({"width": 375, "height": 700})
    visit(page, "book/contest")
    canvases = page.locator(".contest canvas").all()
    before = [canvas.evaluate("c => c.toDataURL()") for canvas in canvases]

    page.focus("#contest-N")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#contest-N-value")).to_have_text("3,000")
    model = mf.Model.from_rates(**USUAL | {"N": 3000})
    isla = mf.fixation_probability(model, X0, method="diffusion", process="wright-fisher")
    shown = re.search(r"gives ([\d.]+)%", page.inner_text("#contest-theory"))[1]
    assert float(shown) / 100 == pytest.approx(isla, rel=0.02)

    for _ in range(5):
        page.keyboard.press("Tab")
    page.keyboard.press("End")  # the top speed
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#contest-readout")).to_contain_text(
        re.compile(r"of ([2-9]\d{3}|\d{5,}) contests"), timeout=120_000
    )
    page.keyboard.press("Space")
    expect(page.locator("#contest-run")).to_have_text("Run")
    paused = score(page)
    run = mf.simulate(model, X0, process="wright-fisher", rel_error=0.015, seed=1)
    assert_as_the_package(*paused, run)
    for canvas, picture in zip(canvases, before, strict=True):
        assert canvas.evaluate("c => c.toDataURL()") != picture
    assert score(page) == paused

    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#contest-readout")).to_have_text("No contest has ended yet.")


def test_after_back_the_handle_the_label_and_the_run_agree(page):
    visit(page, "book/contest")
    page.locator("#contest-N").fill("0")
    expect(page.locator("#contest-N-value")).to_have_text("100")
    answer = page.locator("#contest-theory")
    before = answer.inner_text()
    page.locator("article a[href*='glossary']").first.click()
    page.wait_for_url("**/glossary.html*")
    page.go_back()
    expect(page.locator("#contest-N")).to_have_value("0")
    expect(page.locator("#contest-N-value")).to_have_text("100")
    expect(answer).to_have_text(before)


def test_the_ticks_of_many_fitness_classes_do_not_overlap(page):
    page.set_viewport_size({"width": 375, "height": 700})
    visit(page, "book/contest")
    spans_of_ticks = """lowest => {
        const pen = document.getElementById('contest-classes').getContext('2d'), spans = [];
        pen.fillText = (words, x) => {
            const half = pen.measureText(words).width / 2;
            if (pen.textAlign === 'center') spans.push([x - half, x + half]);
        };
        const classes = [new Map([[0, 50]]), new Map([[lowest, 50]])];
        drawClasses({classes, N: 100}, contestData.colours);
        return spans;
    }"""
    for lowest in (-1, -13, -30, -120):
        spans = page.evaluate(spans_of_ticks, lowest)
        assert len(spans) >= 3
        assert all(left[1] + 4 < right[0] for left, right in itertools.pairwise(spans))


def example_of(name):
    """What the page's call prints."""
    text = (ROOT / "book" / f"{name}.md").read_text(encoding="utf-8")
    printed = []
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], {"print": printed.append})
    return printed[0]


def test_the_contests_page_gives_the_call_that_checks_it():
    run = example_of("contest")
    assert (run.model, run.x0, run.process) == (mf.Model.from_rates(**USUAL), X0, "wright-fisher")


def test_the_contest_has_little_javascript():
    assert sum(path.stat().st_size for path in ROOT.glob("book/_ext/contest*.js")) < 12_000


def choose(page, **values):
    axes = page.evaluate("explorerData.axes")
    for name, value in values.items():
        page.locator(f"#explorer-{name}").fill(str(axes[name].index(value)))
    return {key: column[0] for key, column in data_of(page, "chosen").items()}


def data_of(page, name):
    return page.evaluate(f"name => ({SOURCE})(name).data", name)


def explored(N, s, alpha, strength):
    return mf.Model(N, s, alpha, strength * 1e-5, 1e-5, genome="infinite")


@pytest.fixture
def explorer(page):
    loaded = []
    page.on("request", lambda request: loaded.append(request.url))
    visit(page, "book/explorer")
    expect(page.locator("#explorer-readout")).to_contain_text("neutral")
    assert sum(target(url).stat().st_size for url in set(loaded) if url.startswith("file:")) < 3e6
    return page


def test_the_explorer_shows_what_the_package_computes(explorer):
    for values in [
        {"N": 10**8, "s": 0.1, "alpha": 0.003, "strength": 10},
        {"N": 1000, "s": 0.1, "alpha": 0.001, "strength": 100},
    ]:
        before = explorer.locator("#explorer-curve").screenshot()
        point = choose(explorer, **values)
        model = explored(**values)
        answer = mf.estimate(model, seed=2)
        low, high = (model.N * end for end in answer.interval(0.999))
        assert point["low"] < high and low < point["high"]
        assert point["isla"] == pytest.approx(
            model.N * mf.fixation_probability(model, method="diffusion"), rel=0.01
        )
        verdict = "is favoured" if answer.favoured else "is not favoured"
        expect(explorer.locator("#explorer-readout")).to_contain_text(verdict)
        assert explorer.locator("#explorer-curve").screenshot() != before

    explorer.locator("#explorer-best").hover()
    expect(explorer.locator(".bk-tooltip-content").last).to_contain_text("ISLA")


def test_the_explorers_values_can_be_checked_and_noise_gives_no_verdict(explorer):
    answer, first = example_of("explorer"), choose(explorer)
    assert first["low"] < answer.p_fix / answer.x0 < first["high"]

    point = choose(explorer, N=100, alpha=0.03, s=0.1, strength=10)
    assert point["low"] < 1 < point["high"]
    expect(explorer.locator("#explorer-readout")).to_contain_text("close to neutral")


@pytest.mark.parametrize(
    ("times_neutral", "expected"), [(0.5, False), (0.78, None), (1.23, None), (1.7, True)]
)
def test_a_simulated_verdict_needs_more_than_a_95_percent_interval(times_neutral, expected):
    verdict = runpy.run_path(str(ROOT / "book" / "_ext" / "explorer_table.py"))["verdict"]
    x0, error = 0.01, 0.09
    low, high = Chance(times_neutral * x0, error).interval()
    assert not low < x0 < high
    answer = SimpleNamespace(
        method="simulation", is_bound=False, x0=x0, p_fix=times_neutral * x0, rel_error=error
    )
    answer.favoured = low > x0
    assert verdict(answer) is expected


def test_the_explorer_by_touch_on_a_phone(phone):
    visit(phone, "book/explorer")
    expect(phone.locator("#explorer-readout")).to_contain_text("neutral")
    for N in phone.evaluate("explorerData.axes.N"):
        choose(phone, N=N)
        assert phone.eval_on_selector("#explorer-N-value", "n => n.scrollWidth <= n.clientWidth")

    place_on_the_map = """([N, alpha]) => {
        const {frame} = Bokeh.index.roots.find(plot => plot.el.closest('#explorer-best'));
        return {x: frame.x_scale.compute(N), y: frame.y_scale.compute(alpha)};
    }"""
    phone.locator("#explorer-best").tap(position=phone.evaluate(place_on_the_map, [2e7, 8e-4]))
    expect(phone.locator("#explorer-N-value")).to_have_text("10 million")
    expect(phone.locator("#explorer-alpha-value")).to_have_text("0.001")
    line = phone.locator("#explorer-best + .chosen")
    expect(line).to_contain_text(f"α = 0.001, the best answer is {choose(phone)['best']} ")


def test_the_explorer_hatches_where_isla_does_not_hold(explorer):
    axes = explorer.evaluate("explorerData.axes")
    for strength, s in [(1000, 0.003), (10, 0.1), (100, 0.03)]:
        choose(explorer, strength=strength, s=s)
        hatched = data_of(explorer, "outside")
        assert set(zip(hatched["N"], hatched["alpha"], strict=True)) == {
            (N, alpha)
            for N in axes["N"]
            for alpha in axes["alpha"]
            if of_isla(explored(N, s, alpha, strength))
        }

    # The marks are really drawn: the map looks different without them.
    before = explorer.locator("#explorer-isla").screenshot()
    assert explorer.locator("#explorer-isla").screenshot() == before
    explorer.evaluate(f"name => ({SOURCE})(name).clear()", "outside")
    assert explorer.locator("#explorer-isla").screenshot() != before


def test_the_explorers_things_to_try(explorer):
    def first_favoured():
        row = data_of(explorer, "row")
        return min(N for N, low in zip(row["N"], row["low"], strict=True) if low > 1)

    usual = first_favoured()
    choose(explorer, alpha=1e-4)
    assert first_favoured() > usual

    huge = choose(explorer, alpha=0.01, N=10**9)
    assert huge["isla"] == pytest.approx(100, rel=0.05) and huge["low"] > 1000

    choose(explorer, strength=1000, s=0.003)
    row = data_of(explorer, "row")
    assert any(isla > 1 > high for isla, high in zip(row["isla"], row["high"], strict=True))
