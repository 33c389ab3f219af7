import io

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

from asktell_mm import Choice, InputError, Integer, Real
from asktell_mm.reporting import plot, style, views
from tests.reporting import samples
from tests.support import script


def drawn(result, **options):
    figure = plot(result, **options)
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure


def test_each_design_is_in_both_panels_in_its_niche_s_colour():
    result, _ = samples.segments()
    colours = [*map(style.colour, result.niche)]
    for axes, values in zip(drawn(result).axes, (result.f, result.x), strict=True):
        (dots,) = axes.collections
        shown = zip(dots.get_offsets().tolist(), map(to_hex, dots.get_facecolors()), strict=True)
        assert sorted(shown) == sorted(zip(values.tolist(), colours, strict=True))


def test_highlight_marks_the_alternatives_on_a_given_figure():
    result, _ = samples.segments()
    figure = Figure()
    assert plot(result, highlight=3, figure=figure) is figure
    marked = figure.axes[1].collections[1].get_offsets().tolist()
    assert sorted(marked) == sorted(result.x[[3, *result.alternatives(3)]].tolist())


def test_bad_arguments_are_explained():
    with pytest.raises(InputError, match="expected a Result"):
        plot([[1, 2]])
    with pytest.raises(InputError, match="the row must be"):
        plot(samples.single()[0], highlight=1)


@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (5, 3)])
def test_users_text_is_not_mathtext(shape):
    figure = drawn(samples.awkward(*shape)[0], highlight=0)
    texts = [text for text in figure.findobj(Text) if "nos" in text.get_text()]
    assert len(texts) >= 3
    assert not any(text.get_parse_math() for text in texts)


def test_a_notebook_gets_a_picture_even_of_an_empty_result():
    result, _ = samples.untold()
    figure = plot(result)
    assert [text.get_text() for text in figure.texts] == [result.message]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_penalty_is_drawn_at_the_edge():
    front = plot(samples.penalised()[0]).axes[0]
    assert 0.95 < front.collections[0].get_offsets()[:, 1].max() < front.get_ylim()[1] < 1.1


def test_better_is_lower_on_every_parallel_axis():
    result, _ = samples.awkward(5, 3)
    heights = views.front_view(result).heights()
    assert heights[[result.f[:, 0].argmin(), result.f[:, 1].argmax()], [0, 1]].tolist() == [0, 0]
    assert "fixed" not in views.design_view(result).labels()


def test_of_many_variables_those_that_separate_niches_are_shown():
    x = np.random.default_rng(0).normal(0.5, 0.002, (80, 100))
    t, niche = np.repeat(np.linspace(0, 1, 20), 4), np.tile(np.arange(4), 20)
    x[:, :30] += np.where(niche % 2, 0.1, -0.1)[:, None]
    x[:, 77] = np.where(niche // 2, 0.95, 0.05)
    result, _ = samples.told([(0, 1)] * 100, 2, x, np.column_stack([t, 1 - t]))
    assert result.n_niches == 4
    labels = views.design_view(result).labels()
    assert len(labels) == 10
    assert "x77" in labels


@pytest.mark.parametrize(
    ("variable", "x"),
    [
        (Real(1e6, 1e6 + 1e-3), [1e6, 1e6 + 1e-3]),
        (Real(1e-30, 1e30, log=True), [1e-30]),
        (Integer(1, 10**6, log=True), [1, 2]),
        (Integer(0, 1000), [1000]),
        (Choice(list(range(500))), range(0, 500, 10)),
    ],
)
def test_an_axis_holds_its_designs_and_has_distinct_marks(variable, x):
    t = np.linspace(0, 1, len(x))
    result, _ = samples.told({"v": variable}, 2, np.c_[x], np.column_stack([t, -t]))
    scale = views.design_view(result).scales[0]
    low, high = scale.limits()
    assert ((low < scale.values) & (scale.values < high)).all()
    assert 2 <= len({text for _, text in scale.marks()}) == len(scale.marks()) <= 10


def test_every_niche_has_its_own_colour():
    assert len({style.colour(niche) for niche in range(100)}) == 100


def test_without_the_extra_only_drawing_fails():
    source = """
sys.modules.update(matplotlib=None, bokeh=None, moocore=None)
from asktell_mm import Optimizer, reporting
result = Optimizer([(0, 1)], 2).result()
for use in ("reporting.plot(result)", "import asktell_mm.reporting.report"):
    try:
        exec(use)
    except ModuleNotFoundError as error:
        print(error)
"""
    with script(source) as child:
        assert child.stdout.read().count('pip install ".[report]"') == 2
