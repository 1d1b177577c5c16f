"""The course: its lectures' lengths, its problems' settings, and the numbers in its answers."""

import ast
import math
import re
from functools import cache
from types import SimpleNamespace

import pytest

import mutfix as mf
from mutfix.checks import assert_close
from tests.book import reader
from tests.book.pages import ROOT

COURSE = (ROOT / "book" / "course.md").read_text(encoding="utf-8")
LINK = re.compile(r"\]\(([\w-]+)\)")
LEEWAY = 0.1  # of a lecture's length, for "about"


def sections(text):
    """By title. The opening has the empty one."""
    opening, *parts = re.split(r"(?m)^## (.*)$", text)
    return {"": opening} | dict(zip(parts[::2], parts[1::2], strict=True))


def unwrapped(text):
    return " ".join(text.split())


def steps_in(lecture):
    """Each numbered step, with the indented lines on which it goes on."""
    return [unwrapped(step) for step in re.findall(r"(?m)^\d\. (.*(?:\n +\S.*)*)", lecture)]


LECTURES = {title: text for title, text in sections(COURSE).items() if title.startswith("Lecture")}
PROBLEMS = {
    number: SimpleNamespace(question=unwrapped(question), answer=unwrapped(answer))
    for number, question, answer in re.findall(
        r"\*\*Problem (\S+)\.\*\*(.*?)```\{admonition\} Answer\n:class: dropdown\n(.*?)```",
        COURSE,
        re.DOTALL,
    )
}


@cache
def file_of(label):
    files = [*ROOT.glob("book/*.md"), *ROOT.glob("notebooks/*.py")]
    (file,) = [each for each in files if f"({label})=\n" in each.read_text(encoding="utf-8")]
    return file


def prose_of(file):
    if file.suffix == ".md":
        return file.read_text(encoding="utf-8")
    cells = reader.read(file.stem).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def words(text):
    """Without the displayed formulas and the labels."""
    return len(re.sub(r"\$\$.*?\$\$( \(\S+\))?|\(\S+\)=\n", "", text, flags=re.DOTALL).split())


def words_to_read(step):
    """A step names single sections, or all of those "up to" one."""
    page = sections(prose_of(file_of(LINK.search(step)[1])))
    titles, chosen = list(page), []
    for up_to, title in re.findall(r'(up to )?"(.*?)"', step):
        assert title in page, f"no section is called {title!r}"
        chosen += titles[: titles.index(title)] if up_to else [title]
    assert chosen, step
    return sum(words(title + page[title]) for title in chosen)


@pytest.mark.parametrize("title", LECTURES)
def test_a_lecture_is_as_long_as_the_page_says(title):
    (stated,) = re.findall(r"about ([\d,]+) words", COURSE)
    steps = steps_in(LECTURES[title])
    length = words(LECTURES[title]) + sum(map(words_to_read, steps))
    assert length == pytest.approx(int(stated.replace(",", "")), rel=LEEWAY)


def test_three_lectures_each_end_with_problems_that_have_answers():
    counts = [text.count("**Problem") for text in LECTURES.values()]
    assert len(counts) == 3 and all(2 <= count <= 4 for count in counts)
    assert sum(counts) == len(PROBLEMS)


def settings(number):
    """What the problem sets, in its order."""
    pairs = re.findall(r"`(\w+) = (\S+)`", PROBLEMS[number].question)
    return {name: ast.literal_eval(value) for name, value in pairs}


def stem_of(number):
    return file_of(LINK.search(PROBLEMS[number].question)[1]).stem


def parameters(number):
    return reader.parameters(reader.read(stem_of(number)))


@pytest.mark.parametrize("number", PROBLEMS)
def test_a_problem_changes_real_parameters_within_their_ranges(number):
    assert settings(number)
    cell = parameters(number)
    for name, value in settings(number).items():
        usual, low, high = cell[name]
        assert low <= value <= high and value != usual, name


# Each function below gets the chapter's parameters, as the problem sets them and as the book does.
# It returns the passages that the answer must hold, with the numbers that the package gives.


def simulated(number, passage, value, error):
    """The answer's number must lie within the simulation's error, and its own rounding."""
    pattern = re.escape(passage).replace("NUMBER", r"(\d+\.\d+)")
    shown = re.search(pattern, PROBLEMS[number].answer)[1]
    rounding = 0.5 * 10 ** -len(shown.partition(".")[2])
    assert_close(value, float(shown), error, rel=rounding / float(shown))
    return passage.replace("NUMBER", shown)


def in_the_pictures(number, p):
    x0 = 10 / p.N
    run = mf.simulate(mf.Model(p.N, p.s, p.alpha, p.mu_plus), x0, 200_000, seed=1)
    passage = "about NUMBER times the neutral chance"
    return simulated(number, passage, run.p_fix / x0, run.error / x0)


def below_the_threshold(p, _):
    return [f"risen to {1 / (p.alpha * p.s):.0f},", in_the_pictures("1.1", p)]


def a_lower_rate(p, _):
    return [in_the_pictures("1.2", p)]


def more_beneficial_mutations(p, _):
    model = mf.Model.from_rates(p.small, p.mu_ben, p.mu_del, p.s, p.strength)
    run = mf.simulate(model, 0.5, 40_000, process="wright-fisher", seed=1)
    return [
        f"is {model.alpha:.2f},",
        f"is {1 / (2 * model.alpha * p.s):.1f} individuals",
        simulated("1.3", "about NUMBER of the contests", run.p_fix, run.error),
    ]


def at_the_threshold(p, _):
    model = mf.Model(10, p.N_s / 10, 1, p.N_mu_plus / 10, p.N_mu_minus / 10)
    chances = [mf.fixation_probability(model, 0.3, each, "A2*") for each in ("chain", "diffusion")]
    return [f"start at 0.3 win with the chance {chance:.3f}" for chance in chances]


def in_chapter_3(p):
    model = mf.Model(p.size, p.effect, p.alpha, p.rate)
    return mf.coefficients(model), mf.fixation_probability(model, p.mutators / p.size, "chain")


def a_higher_rate(p, book):
    (c, chance), (usual, _) = in_chapter_3(p), in_chapter_3(book)
    S = c.strong_selection
    return [
        f"$B = {c.B_plus:.3g}$ and $C = {c.C_plus:.3g}$",
        f"= {S:.4f}$",
        f"is {-math.expm1(-p.mutators * S):.2f}.",
        f"is {chance:.2f}.",
        f"only {S / usual.strong_selection:.1f} times",
    ]


def a_larger_population(p, book):
    return [f"still {in_chapter_3(each)[1]:.2f}," for each in (p, book)]


def repaired_mutants(p, _):
    models = [mf.Model(1e9, 1 / p.one_over_s, p.alpha, k * p.mu_plus) for k in (1, 30)]
    isla = [mf.coefficients(model, "A2*").strong_selection for model in models]
    page = [mf.fixation_probability(model, method="branching") for model in models]
    return ["formula gives {:.4f} and {:.4f}, and the page {:.4f} and {:.4f}".format(*isla, *page)]


def overlapping_sweeps(p, book):
    passages = {
        book.N: "is {:.2f}, and ISLA holds: it gives {:.1%}, and the branching theory {:.1%}",
        p.N: "is {:.1f}. ISLA falls to {:.1%}, while the branching theory stays at {:.1%}",
    }
    for N, passage in passages.items():
        model = mf.Model(N, 1 / p.one_over_s, p.alpha, p.mu_plus, p.mu_plus / p.strength)
        methods = "diffusion", "branching"
        chances = [mf.fixation_probability(model, p.mutators / N, each) for each in methods]
        yield passage.format(mf.sweep_number(model), *chances)


def a_light_load(p, _):
    model = mf.Model.from_rates(p.N, p.mu_ben, p.mu_del, p.s, p.strength)
    isla = mf.fixation_probability(model, method="diffusion")
    return [
        f"load is {mf.coefficients(model).B_plus:.2f},",
        f"is {mf.sweep_number(model):.0f},",
        f"It gives {isla:.1g}, where `estimate` gives {mf.estimate(model, seed=1).p_fix:.2g}",
    ]


ANSWERS = {
    "1.1": below_the_threshold,
    "1.2": a_lower_rate,
    "1.3": more_beneficial_mutations,
    "2.1": at_the_threshold,
    "2.2": a_higher_rate,
    "2.3": a_larger_population,
    "3.1": repaired_mutants,
    "3.2": overlapping_sweeps,
    "3.3": a_light_load,
}


@pytest.mark.parametrize("number", PROBLEMS)
def test_an_answer_has_the_numbers_that_the_package_gives(number):
    book = {name: value for name, (value, *_) in parameters(number).items()}
    changed = SimpleNamespace(**book | settings(number))
    for passage in ANSWERS[number](changed, SimpleNamespace(**book)):
        assert passage in PROBLEMS[number].answer
