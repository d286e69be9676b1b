"""The plots show the results' own figures, legibly, and leave Matplotlib as they found it."""

import io
from itertools import combinations, pairwise

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pictures_support as made
import pytest

import bayeslca as bl
from bayeslca import plots

UNCHECKED = [
    name
    for name in plots.__all__
    if name not in ("audit", "stability", "inclusion", "outcomes", "priors")
    and name not in ("gap", "sample_size", "sensitivity", "short_form")
]


@pytest.fixture(autouse=True)
def without_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def texts(ax):
    return [text.get_text() for text in ax.texts]


def marks(ax, name):
    return next(line for line in ax.lines if line.get_label().startswith(name))


def cells(ax):
    return ax.collections[0].get_array().filled(np.nan)


def assert_legible(ax):
    """Nothing is cut off, and no label of a row touches the next."""
    ax.figure.canvas.draw()
    page, drawn = ax.figure.bbox.padded(1), ax.get_tightbbox()
    assert page.contains(*drawn.min) and page.contains(*drawn.max)
    boxes = [label.get_window_extent() for label in ax.get_yticklabels() if ax.axison]
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))


@pytest.mark.parametrize("name", plots.__all__)
def test_a_plot_draws_on_given_axes_and_changes_nothing_else(name):
    figure, (ax, other) = plt.subplots(1, 2, figsize=(9, 4))
    settings = dict(mpl.rcParams)
    assert getattr(plots, name)(made.shown_by(name), ax=ax) is ax
    assert ax.has_data() and not other.has_data()
    assert plt.get_fignums() == [figure.number] and plt.gca() is other
    assert tuple(figure.get_size_inches()) == (9, 4)
    assert dict(mpl.rcParams) == settings


@pytest.mark.parametrize("name", plots.__all__)
def test_a_wrong_result_is_refused_before_a_figure_is_made(name):
    with pytest.raises(bl.InputError, match=f"plots.{name} takes .* got str"):
        getattr(plots, name)("votes")
    assert not plt.get_fignums()


@pytest.mark.parametrize("name", ["audit", "stability", "inclusion"])
def test_a_check_that_was_not_run_is_asked_for(name):
    with pytest.raises(bl.InputError, match=rf"Call its {name}\(\) first"):
        getattr(plots, name)(made.votes())


def test_several_axes_are_refused():
    with pytest.raises(bl.InputError, match="one Matplotlib Axes"):
        plots.profiles(made.votes(), ax=plt.subplots(2)[1])


def test_probabilities_show_one_answer_of_two_and_all_of_more():
    selection = made.votes()
    ax = plots.probabilities(selection)
    assert rows(ax) == [f"{name} = yes" for name in selection.selected]
    np.testing.assert_allclose(cells(ax), selection.fit.probabilities.xs("yes", level=1))
    assert ax.get_xticklabels()[0].get_text() == "Class 1\n44%"
    several = rows(plots.probabilities(made.awkward()))
    assert [row for row in several if "_hidden" in row] == [f"_hidden = {k}" for k in (1, 2, 3)]


@pytest.mark.parametrize("part", [lambda s: s, lambda s: s.fit, lambda s: s.fit.posterior])
def test_profiles_carry_the_credible_intervals(part):
    ax = plots.profiles(part(made.checked()))
    table = made.checked().fit.posterior.probabilities.xs((2, 1), level=("category", "class"))
    np.testing.assert_allclose(marks(ax, "Class 1").get_xdata(), table["mean"])
    ends = np.array(ax.collections[0].get_segments())[..., 0]
    np.testing.assert_allclose(ends, table[["lower", "upper"]])


def test_classes_differ_in_shape_as_well_as_colour():
    ax = plots.profiles(made.votes())
    lines = [marks(ax, f"Class {g}") for g in (1, 2, 3)]
    assert len({line.get_marker() for line in lines}) == 3
    assert len({line.get_color() for line in lines}) == 3
    assert ax.get_xlabel() == "Probability"


def test_associations_are_blank_without_evidence():
    table = made.votes().associations
    assert (table <= 0).any(axis=None)
    np.testing.assert_allclose(cells(plots.associations(made.votes())), table.where(table > 0))


def test_explanations_mark_the_predictors():
    selection = made.votes()
    ax = plots.explanations(selection)
    row = rows(ax).index("budget_resolution")
    line = next(x for x in ax.lines if x.get_linestyle() == "-" and x.get_ydata()[0] == row)
    dotted = [selection.selected[column] for column in line.get_xdata()]
    assert dotted == selection.roles.loc["budget_resolution", "predictors"]
    assert rows(ax)[-1] == "immigration" and texts(ax) == ["irrelevant: none explains it"]


def test_the_search_path_shows_what_each_move_gained():
    taken = made.votes().steps.query("accepted")
    ax = plots.search_path(made.votes())
    assert rows(ax)[0] == "1. remove physician_fee_freeze"
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], taken["difference"].abs())
    assert texts(ax)[-1] == "7 variables, 3 classes"
    assert "Monte Carlo error" in plots.search_path(made.by_evidence()).get_xlabel()


def test_class_counts_put_evidence_on_the_scale_of_bic():
    table = made.evidence().table
    ax = plots.class_counts(made.evidence())
    np.testing.assert_allclose(marks(ax, "BIC").get_ydata(), table["bic"])
    drawn = ax.containers[0].lines[0].get_ydata().astype(float)
    np.testing.assert_allclose(drawn, 2 * table["log_evidence"])
    assert "higher is better" in ax.get_ylabel()


def test_class_counts_mark_those_that_are_not_identifiable():
    ax = plots.class_counts(bl.fit("values", "2-4", jobs=1))
    assert list(marks(ax, "Not identifiable").get_xdata()) == [3, 4]


def test_the_audit_names_close_disagreements_in_a_wide_range():
    close = [(-1.5, 2.0, 0.2), (-1.4, 2.1, 0.2), (-1.6, 1.9, 0.2), (0.8, -1.0, 0.2), (1, 0.1, 0.3)]
    audit = made.audit_of([*close, (-150, -140, 0.3), (45, 40, 0.3)])
    ax = plots.audit(audit)
    assert_legible(ax)
    assert list(marks(ax, "Disagree (4)").get_xdata()) == [-1.5, -1.4, -1.6, 0.8]
    tags = [tag for tag in ax.texts if tag.get_text()]
    assert {tag.get_text() for tag in tags} >= set(audit.table.index[:5])
    boxes = [tag.get_window_extent() for tag in tags]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    left, right = ax.transData.transform([(-5, 0), (5, 0)])[:, 0]
    assert right - left > ax.bbox.width / 6  # a linear scale would give it a twentieth


def test_stability_fills_in_the_kept_variables():
    selection = made.checked()
    ax = plots.stability(selection)
    shares = selection.last_stability.frequencies["frequency"]
    kept = {rows(ax)[round(bar.get_center()[1])]: bar.get_width() for bar in ax.containers[0]}
    assert kept == pytest.approx(shares[selection.selected].to_dict())
    assert plots.stability(made.study()).containers[0].get_label() == "In the true set"


def test_residuals_show_each_pair_once_and_write_the_large():
    fit = bl.fit("carcinoma", 2, jobs=1)
    pairs = fit.bivariate_residuals.to_numpy()[np.tril_indices(7, -1)]
    ax = plots.residuals(fit)
    np.testing.assert_allclose(cells(ax)[np.isfinite(cells(ax))], pairs)
    assert texts(ax) == [f"{value:.0f}" for value in pairs if value > 4] != []


@pytest.mark.parametrize("name", ["probabilities", "profiles", "residuals"])
def test_36_long_labels_stay_legible(name):
    ax = getattr(plots, name)(made.long_labels())
    assert_legible(ax)
    assert len(set(rows(ax))) >= 35
    assert ax.get_yticklabels()[0].get_fontsize() >= 8


def keys(ax):
    return {
        key.get_title().get_text(): [text.get_text() for text in key.get_texts()]
        for key in ax.artists
    }


@pytest.mark.parametrize("name", ["probabilities", "profiles"])
def test_rating_scales_take_a_row_for_each_variable(name):
    ax = getattr(plots, name)(made.ratings())
    assert_legible(ax)
    assert rows(ax) == made.ratings().columns
    assert len(ax.get_children()) < 50
    figure, given = plt.subplots(figsize=(7, 6), layout="constrained")
    assert getattr(plots, name)(made.ratings(), ax=given) is given
    assert figure.axes == [given] and tuple(figure.get_size_inches()) == (7, 6)
    assert_legible(given)


def test_bars_are_divided_by_the_probabilities_and_keyed_by_scale():
    table = made.ratings().probabilities
    ax = plots.probabilities(made.ratings())
    parts = ax.collections[0]
    edges = np.array([path.vertices[:2, 0] for path in parts.get_paths()]).reshape(-1, 2, 2)
    lengths = edges[..., 1] - edges[..., 0]
    np.testing.assert_allclose(lengths / lengths[:6].sum(axis=0), table, atol=1e-9)
    np.testing.assert_allclose(edges[1:6, :, 0], edges[:5, :, 1])
    colours = dict(zip(table.index, map(tuple, parts.get_facecolor()[::2]), strict=True))
    assert colours["Q2", 6] == colours["Q1", 6] != colours["Q1", 5]
    assert keys(ax) == {
        "sleep, worry": made.AGREEMENT,
        "smoker": ["no", "yes"],
        "All other variables": list("123456"),
    }


def test_panels_carry_the_intervals_under_the_right_answer():
    table = made.ratings().posterior.probabilities.xs(1, level="class")
    ax = plots.profiles(made.ratings())
    zeros = marks(ax, "Class 1").get_xdata() - table["mean"]
    ends = np.array(ax.collections[0].get_segments())[..., 0]
    np.testing.assert_allclose(ends, table[["lower", "upper"]].add(zeros, axis=0))
    places = {" ".join(text.get_text().split()): text.get_position()[0] for text in ax.texts}
    middle = places["Answer 1"]
    assert zeros["Q2", 6] + middle == pytest.approx(places["Answer 6"])
    assert zeros["worry", "$rarely$"] + middle == pytest.approx(places["$rarely$"])


def test_a_variable_of_very_many_categories_goes_on_in_further_rows():
    codes = np.random.default_rng(0).integers(0, [18, 18, 3], (600, 3))
    fit = bl.fit(codes, 1, jobs=1)
    ax, (first, second, third) = plots.profiles(fit), fit.columns
    assert rows(ax) == [first, first, second, second, third]
    assert_legible(ax)
    assert_legible(plots.probabilities(fit))


@pytest.mark.parametrize("make", made.UNUSUAL)
def test_unusual_selections_are_drawn(make):
    for name in UNCHECKED:
        assert_legible(getattr(plots, name)(make()))


@pytest.mark.parametrize("name", ["associations", "explanations", "search_path"])
def test_a_plot_with_nothing_to_show_says_why(name):
    (reason,) = texts(getattr(plots, name)(made.nothing_discarded()))
    assert reason.startswith(("No variable was discarded", "The search took no move"))


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_labels_stay_text_in_every_format(kind):
    ax = plots.explanations(made.awkward())
    ax.figure.savefig(io.BytesIO(), format=kind)  # a missing glyph would warn, and bad math raise
    shown = rows(ax) + [label.get_text() for label in ax.get_xticklabels()]
    assert {*made.AWKWARD[:3], "ألم الظهر", r"line break\x07"} <= set(shown)
    assert {"疼痛の程度", "疼痛の程度".encode("unicode_escape").decode()} & set(shown)


def test_shortening_never_makes_two_labels_alike():
    names = [f"{'a' * 50} {k} {'z' * 50}" for k in range(4)]
    fit = bl.fit(bl.read("values").set_axis(names, axis=1), 2, jobs=1)
    assert len(set(rows(plots.probabilities(fit)))) == 4


def test_priors_mark_what_the_data_hardly_moved():
    sure = bl.expert_prior(2, 1, variable="A", in_class="ill", most_likely=0.95, above=0.945)
    fit = bl.fit("carcinoma", columns="A..C", prior=sure)
    with pytest.raises(bl.InputError, match="Call its sample"):
        plots.priors(fit)
    fit.sample(draws=500, chains=2)
    ax = plots.priors(fit)
    assert rows(ax)[:3] == ["size of ill", "A = 2, in ill", "A = 2, in other"]
    assert ["hardly moved" in text for text in texts(ax)] == [False, True] + [False] * 5
    assert_legible(ax)


def test_inclusion_stacks_the_roles():
    ax, roles = plots.inclusion(made.checked()), made.checked().last_inclusion.roles
    widths = np.reshape([bar.get_width() for bar in ax.patches], (3, -1)).T
    np.testing.assert_allclose(widths, roles.loc[rows(ax)].iloc[:, :3], atol=1e-12)
    assert_legible(ax)


def test_mean_scores_and_outcomes_show_their_figures():
    fit = made.scales().fit
    ax = plots.mean_scores(fit)
    np.testing.assert_allclose(marks(ax, "Class 1").get_xdata(), fit.mean_scores[1])
    assert_legible(ax)
    ax, means = plots.outcomes(made.surveyed()), made.surveyed().fit.outcomes().means
    assert rows(ax)[:2] == ["Mean of score", made.AWKWARD[0]]
    assert any(text.startswith(f"{means['estimate'][0]:.2f} (") for text in texts(ax))
    assert_legible(ax)
