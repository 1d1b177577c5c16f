"""The ``explorer`` directive: a table computed by mutfix, native sliders, and Bokeh plots."""

import itertools
import json
import shutil
from pathlib import Path
from typing import Any

import bokeh
from bokeh.embed import json_item
from bokeh.models import BoxAnnotation, ColorBar, ColumnDataSource, HoverTool, LogColorMapper, Span
from bokeh.palettes import RdBu
from bokeh.plotting import figure
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import mutfix as mf
from mutfix.theory.paper.validity import of_isla

PAGE = "book/explorer"
MU_MINUS = 1e-5

# Each slider's label, values and starting position. The table is flattened in this order.
SLIDERS: dict[str, tuple[str, list[float], int]] = {
    "strength": ("Strength μ₊/μ₋", [3, 10, 30, 100, 300, 1000], 3),
    "s": ("Effect of a mutation s", [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2], 3),
    "alpha": ("Beneficial share α", [float(f"{10 ** (i / 3):.1g}") for i in range(-12, 0)], 6),
    "N": ("Population size N", [float(f"{10 ** (i / 3):.1g}") for i in range(3, 25)], 9),
}


def compute() -> dict[str, Any]:
    """N·P_fix of one mutator at every slider position, and whether ISLA applies there."""
    strengths, effects, shares, sizes = (values for _, values, _ in SLIDERS.values())
    models = [
        mf.Model(int(N), s, alpha, strength * MU_MINUS, MU_MINUS)
        for strength, s, alpha, N in itertools.product(strengths, effects, shares, sizes)
    ]
    return {
        "axes": {name: values for name, (_, values, _) in SLIDERS.items()},
        "ratio": [float(f"{m.N * mf.fixation_probability(m):.4g}") for m in models],
        "applies": [int(not of_isla(m)) for m in models],
        "threshold": [
            mf.threshold_size(m)
            for m in models[: len(effects) * len(shares) * len(sizes) : len(sizes)]
        ],
    }


def plots() -> list[Any]:
    """Empty plots, whose named parts explorer.js fills."""
    sizes, shares = SLIDERS["N"][1], SLIDERS["alpha"][1]
    pad = 10 ** (1 / 6)
    style: dict[str, Any] = {
        "height": 290,
        "sizing_mode": "stretch_width",
        "tools": "",
        "toolbar_location": None,
        "x_axis_type": "log",
        "y_axis_type": "log",
        "x_range": (sizes[0] / pad, sizes[-1] * pad),
        "x_axis_label": "population size N",
    }

    def source(name: str, *columns: str) -> ColumnDataSource:
        return ColumnDataSource({column: [] for column in columns}, name=name)

    hatching: dict[str, Any] = {
        "fill_color": None,
        "line_color": None,
        "hatch_pattern": "/",
        "hatch_scale": 12,
        "hatch_weight": 0.8,
        "hatch_alpha": 0.9,
    }
    tips = [("N", "@N{0,0}"), ("relative to neutral", "@ratio{0.[0000]}"), ("ISLA", "@isla")]
    curve = figure(
        title="Favoured in the orange region",
        y_axis_label="P_fix relative to neutral",
        **style,
    )
    data = source("curve", "N", "ratio", "isla")
    curve.add_layout(BoxAnnotation(name="favoured", fill_color="#E69F00", fill_alpha=0.15))
    bands = source("curve-outside", "left", "right")
    curve.vstrip(x0="left", x1="right", source=bands, hatch_color="#888888", **hatching)
    curve.add_layout(Span(location=1, dimension="width", line_dash="dashed"))
    curve.line("N", "ratio", source=data, color="#0072B2", line_width=2)
    dots = curve.scatter("N", "ratio", source=data, color="#0072B2", size=5)
    curve.scatter("N", "ratio", source=source("chosen", "N", "ratio"), color="black", size=11)
    curve.add_tools(HoverTool(renderers=[dots], tooltips=tips, mode="vline"))

    chart = figure(
        title="Favoured (red) above the line",
        y_axis_label="beneficial share α",
        y_range=(shares[0] / pad, shares[-1] * pad),
        **style,
    )
    colours = LogColorMapper(palette=RdBu[9], low=0.01, high=100)
    sides = ("left", "right", "top", "bottom")
    cells = chart.quad(
        *sides,
        source=source("cells", "N", "alpha", "ratio", "isla", *sides),
        fill_color={"field": "ratio", "transform": colours},
        line_color=None,
    )
    chart.quad(*sides, source=source("cells-outside", *sides), hatch_color="black", **hatching)
    chart.line("N", "alpha", source=source("border", "N", "alpha"), color="black", line_width=2)
    chart.scatter(
        "N",
        "alpha",
        source=source("place", "N", "alpha"),
        color="black",
        line_color="white",
        size=11,
    )
    chart.add_layout(ColorBar(color_mapper=colours, width=10, title="relative to neutral"), "right")
    chart.add_tools(HoverTool(renderers=[cells], tooltips=[("α", "@alpha{0.[0000]}"), *tips]))
    return [json_item(curve, "explorer-curve"), json_item(chart, "explorer-map")]


class Explorer(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        sliders = "".join(
            f'<label for="slider-{name}">{label}</label>'
            f'<input id="slider-{name}" type="range" max="{len(values) - 1}" value="{start}">'
            f'<output id="value-{name}" for="slider-{name}"></output>'
            for name, (label, values, start) in reversed(SLIDERS.items())
        )
        page = (
            f'<div class="explorer"><div class="sliders">{sliders}</div>'
            f"<p>The wild type has μ₋ = {MU_MINUS:g} mutations per birth. "
            '<span id="explorer-readout" aria-live="polite"></span></p>'
            '<p class="key"><span class="hatched"></span> Hatched: ISLA does not hold, '
            "so do not trust the value.</p>"
            '<div id="explorer-curve" role="img" aria-label="Relative fixation probability '
            'against population size"></div><div id="explorer-map" role="img" aria-label="Map of '
            'the relative fixation probability over size and beneficial share"></div></div>'
        )
        return [nodes.raw("", page, format="html")]


def add_scripts(app: Sphinx, page: str, *_: Any) -> None:
    if page != PAGE:
        return
    folder = Path(app.outdir, "_static", "explorer")
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(Path(bokeh.__file__).parent / "server/static/js/bokeh.min.js", folder)
    shutil.copy(Path(__file__).with_suffix(".js"), folder)
    # A script and not a JSON file, which a page opened from disk could not fetch.
    data = json.dumps(compute() | {"plots": plots()}, separators=(",", ":"), allow_nan=False)
    (folder / "data.js").write_text(f"const explorerData = {data};", encoding="utf-8")
    for name in ("bokeh.min.js", "data.js", "explorer.js"):
        app.add_js_file(f"explorer/{name}", loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("explorer", Explorer)
    app.connect("html-page-context", add_scripts)
    return {"parallel_read_safe": True}
