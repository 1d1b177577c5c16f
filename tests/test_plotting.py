import math

import matplotlib.pyplot as plt
import pytest

import mutfix as mf
from mutfix import plotting
from mutfix.table import Table

MODEL = mf.Model(N=5000, s=0.01, alpha=0.4, mu_plus=1e-3, mu_minus=1e-4)


@pytest.fixture
def ax():
    figure, (wanted, current) = plt.subplots(2)
    yield wanted
    assert not current.has_data()
    plt.close(figure)


def test_selection_curve(ax):
    plotting.selection_curve(MODEL, [1e-3], 0.01, method="diffusion", ratio=10, ax=ax)
    S = mf.effective_selection(mf.fixation_probability(MODEL, 0.01, method="diffusion"), 5000, 0.01)
    assert ax.lines[0].get_xydata()[0] == pytest.approx([0.1, S / 0.01])


def test_selection_points_have_bars_of_two_errors(ax):
    estimate = mf.average_selection(MODEL, trials=1000, seed=1)
    plotting.selection_points([estimate], ax=ax)
    (_, low), (_, high) = ax.collections[0].get_segments()[0]
    assert high - low == pytest.approx(4 * estimate.error / 0.01)


def test_ratio_map_labels_each_cell(ax):
    plotting.ratio_map([[1.0, math.nan]], ["a", "b"], ["c"], ax=ax)
    assert [text.get_text() for text in ax.texts] == ["1.00", "–"]


def test_table_text_stays_text():
    assert "<b>" not in Table(["<b>"], [["<b>"]])._repr_html_()
