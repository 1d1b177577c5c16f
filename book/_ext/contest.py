"""The ``contest`` directive: a simulation that runs in the reader's browser, beside ISLA."""

import itertools
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from widgets import HERE, Slider, add_scripts, sliders_html

import mutfix as mf
from mutfix import palette
from mutfix.theory.paper.validity import of_isla

PAGE = "book/contest"
X0 = 0.05  # Rare, but common enough that a reader soon sees a win.
PROCESS = "wright-fisher"
# The theory's table is flattened in this order.
SLIDERS = {
    "N": Slider("Population size N", [100, 300, 1000, 3000, 10_000, 30_000, 100_000], 10_000),
    "mu_ben": Slider("Beneficial rate", [1e-7, 3e-7, 1e-6, 3e-6, 1e-5, 3e-5], 1e-6),
    "mu_del": Slider("Deleterious rate", [1e-5, 3e-5, 1e-4, 3e-4], 1e-4),
    "s": Slider("Effect s", [0.01, 0.02, 0.05, 0.1], 0.1),
    "strength": Slider("Strength", [1, 3, 10, 30, 100, 300, 1000], 100),
}
PACE = {"pace": Slider("Speed", [1, 3, 10, 30, 100, 1000, 10_000], 10)}  # generations in a frame
PLOTS = {
    "paths": "The frequency of the mutators against time, in the latest contests",
    "classes": "The number of mutators and of the wild type in each fitness class",
    "chance": "The share of contests won, with its interval, beside ISLA and a neutral allele",
}


def compute() -> dict[str, Any]:
    axes = {name: slider.values for name, slider in SLIDERS.items()}
    models = [
        mf.moran_equivalent(mf.Model.from_rates(int(N), *rates), PROCESS)
        for N, *rates in itertools.product(*axes.values())
    ]
    return {
        "axes": axes,
        "paces": {"pace": PACE["pace"].values},
        "x0": X0,
        "isla": [
            float(f"{mf.fixation_probability(model, X0, method='diffusion'):.3g}")
            for model in models
        ],
        "holds": [int(not of_isla(model)) for model in models],
        "colours": {"wild": palette.BLUE, "mutator": palette.ORANGE, "won": palette.RED},
    }


class Contest(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        canvases = "".join(
            f'<canvas id="contest-{name}" role="img" aria-label="{label}"></canvas>'
            for name, label in PLOTS.items()
        )
        page = (
            f'<div class="widget contest">{sliders_html("contest", SLIDERS | PACE)}'
            '<button id="contest-run" type="button">Run</button>'
            '<button id="contest-reset" type="button">Start over</button>'
            f'{canvases}<p id="contest-readout" aria-live="polite"></p>'
            '<p id="contest-theory"></p></div>'
        )
        return [nodes.raw("", page, format="html")]


def add_to_page(app: Sphinx, page: str, *_: Any) -> None:
    if page == PAGE:
        scripts = [HERE / name for name in ("contest_model.js", "contest_plots.js", "contest.js")]
        add_scripts(app, "contest", compute(), scripts)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("contest", Contest)
    app.connect("html-page-context", add_to_page)
    return {"parallel_read_safe": True}
