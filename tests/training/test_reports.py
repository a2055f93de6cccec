"""The comparisons, colours and tables of reports."""

import csv
import io
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.lines import Line2D
from scipy.stats import mannwhitneyu
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.statistics import improvement, improvement_over_tasks, wins

from uav_env.formats.files import csv_text


def by_mann_whitney(ours, theirs):
    """rliable's definition: each task's U statistic over its number of pairs, averaged."""
    tasks = [(x[~np.isnan(x)], y[~np.isnan(y)]) for x, y in zip(ours, theirs)]
    return np.mean([mannwhitneyu(x, y).statistic / (len(x) * len(y)) for x, y in tasks])


def test_the_probability_of_improvement_is_not_paired():
    theirs = np.array([[1.0, 2, 3, 4]])
    assert wins(theirs + 0.5 - theirs).mean() == 1
    assert improvement(theirs + 0.5, theirs, np.zeros(1, int)).value == 10 / 16
    assert improvement_over_tasks(theirs + 0.5, theirs).value == 10 / 16
    same = improvement_over_tasks(theirs, theirs)
    assert same.low < same.value == 0.5 < same.high


def test_it_is_rliables_with_ties_and_missing_episodes():
    ours, theirs = np.random.default_rng(0).integers(6, size=(2, 3, 10)) + np.arange(3.0)[:, None]
    assert improvement_over_tasks(ours, theirs).value == pytest.approx(by_mann_whitney(ours, theirs))
    ours[0, :4] = theirs[0, 3:6] = theirs[2, 0] = np.nan
    assert improvement(ours, theirs, np.zeros(3, int)).value == pytest.approx(by_mann_whitney(ours, theirs))
    assert improvement(ours * np.nan, theirs, np.zeros(3, int)) is None


def test_its_interval_holds_the_truth():
    samples = np.random.default_rng(0).normal(size=(400, 2, 1, 20))
    found = [improvement(ours + 0.5, theirs, np.zeros(1, int)) for ours, theirs in samples]
    assert 0.92 < np.mean([one.low < 0.6382 < one.high for one in found]) < 0.98  # Phi(0.5 / sqrt(2))


def test_many_policies_have_colours_of_their_own():
    colours = [plots.look(index)["color"] for index in range(32)]
    assert min(np.linalg.norm(one - other) for one, other in combinations(colours, 2)) > 0.1
    assert len({tuple(plots.look(index)["color"]) for index in range(256)}) == 256


def test_a_long_legend_fits_and_leaves_the_charts_their_room():
    figure, (axis, _) = plots.new_figure(2)
    plots.legend_below(figure, [Line2D([], [], label=f"{'long ' * 10}{index}") for index in range(40)])
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width
    assert axis.bbox.height > 3 * figure.dpi


@pytest.mark.parametrize("text", ["a\r=1+1", "a\n=1+1", "a\r\n=1+1", "a\r", 'a"\r",=1'])
def test_a_line_break_stays_in_its_cell(text):
    table = csv_text(["error", "n"], [[text, 1]])
    assert list(csv.reader(io.StringIO(table, newline=""))) == [["error", "n"], [text, "1"]]


def test_no_kind_of_cell_begins_a_formula():
    table = csv_text(["\r=1", "\n=1", " =1", Path("=1"), "\udcff"], []).encode().decode()
    assert next(csv.reader(io.StringIO(table, newline=""))) == ["'\r=1", "'\n=1", "' =1", "'=1", "\\udcff"]
