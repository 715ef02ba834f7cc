"""The interactive figures on the built pages: what all must do, and each against the package."""

import re

import numpy as np
import pytest
from book_support import DESKTOP
from scipy import stats
from widget_support import PHONE, Figure

import tailbook as tb

PAGES = {
    "storms": "models",
    "loadings": "models",
    "threshold": "nonparametric",
    "pile": "boundary",
    "cone": "cones",
}
ROUNDING = 0.0051
PICTURE = "e => e.innerHTML + (e.querySelector('canvas')?.toDataURL() ?? '')"


@pytest.fixture
def open_figure(visit, site_url):
    def open_it(name, **options):
        return Figure(visit(f"{site_url}{PAGES[name]}.html", **DESKTOP | options), name)

    return open_it


@pytest.mark.parametrize("name", PAGES)
def test_every_control_works_by_keyboard(open_figure, name):
    figure = open_figure(name)
    keyboard, plot = figure.page.keyboard, figure.root.locator(".w-plot")
    start = figure.root.locator(".w-panel").inner_text()
    *controls, reset = figure.root.locator("input, button").all()
    controls[0].focus()
    for control in controls:
        assert control.evaluate("e => e === document.activeElement")
        before = plot.evaluate(PICTURE)
        keyboard.press("ArrowLeft" if control.get_attribute("type") == "range" else "Space")
        assert plot.evaluate(PICTURE) != before or control.get_attribute("name") == "linked"
        keyboard.press("Tab")
    figure.root.get_by_role("status").filter(has_text=re.compile(r"\d")).wait_for()
    reset.press("Enter")
    assert figure.root.locator(".w-panel").inner_text() == start
    for slider in figure.root.get_by_role("slider").all():
        for key in ("Home", "End"):
            slider.press(key)
            assert not re.search("NaN|Infinity|undefined", figure.root.inner_html())


@pytest.mark.parametrize("name", PAGES)
def test_it_works_on_a_phone_in_both_themes_and_prints_as_a_still(open_figure, name):
    figure = open_figure(name, **PHONE)
    live, still = figure.root.locator(".w-live"), figure.root.locator("img")
    box = figure.box(live)
    assert 0 <= box["x"] < box["x"] + box["width"] <= 360
    assert live.evaluate("e => e.scrollWidth <= e.clientWidth")
    slider = figure.root.get_by_role("slider").first
    before = slider.input_value()
    figure.page.touchscreen.tap(*figure.along(slider, 0.97))
    assert float(slider.input_value()) > float(before)
    for theme, sign in [("light", 1), ("dark", -1)]:
        figure.page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
        colours = live.evaluate(
            "e => [getComputedStyle(e).color, getComputedStyle(e).backgroundColor]"
        )
        ink, paper = (np.array(re.findall(r"\d+", colour), dtype=int).mean() for colour in colours)
        assert sign * (paper - ink) > 150
    answers = figure.root.locator("xpath=following-sibling::*[contains(@class, 'dropdown')]")
    assert answers.count() >= 2
    assert "toggle-hidden" in answers.first.get_attribute("class")
    assert not still.is_visible()
    figure.page.emulate_media(media="print")
    assert still.is_visible() and not live.is_visible()


@pytest.mark.parametrize("name", PAGES)
def test_controls_and_figure_agree_after_back(open_figure, site_url, name):
    figure = open_figure(name)

    def state():
        values = figure.root.locator("input").evaluate_all("all => all.map(e => e.value)")
        return values, figure.root.locator(".w-panel").inner_text()

    start = state()
    figure.root.get_by_role("slider").first.press("ArrowLeft")
    moved = state()
    assert moved != start
    figure.page.goto(f"{site_url}bibliography.html")
    figure.page.go_back()
    figure.page.wait_for_selector("html[data-settled]", state="attached")
    assert state() in (start, moved)


def test_without_javascript_the_stills_stand_alone(browser, site_url):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        for name, stem in PAGES.items():
            page.goto(f"{site_url}{stem}.html")
            still = page.locator(f"#widget-{name} img")
            assert still.bounding_box()["height"] > 300
            assert len(still.get_attribute("alt")) > 60


def field_stdf(ranges, alpha):
    return tb.BrownResnick([0, ranges]).stdf([1, 1], [1, alpha])


def test_storms_show_the_packages_chi(open_figure):
    figure = open_figure("storms")
    for alpha in (0.5, 1.35, 2):
        figure.slide(alpha=alpha)
        expected = [2 - field_stdf(ranges, alpha) for ranges in (0.5, 2)]
        assert [figure["near"], figure["far"]] == pytest.approx(expected, abs=ROUNDING)


@pytest.mark.parametrize("alpha", [0.5, 1.5, 2])
def test_the_maps_are_brown_resnick_fields(open_figure, alpha):
    figure, count, step = open_figure("storms"), 40, 4
    side, rho = figure.compute("[model.side, model.rho]")
    maps = figure.compute(
        f"Array.from({{length: {count}}}, (_, seed) => [...model.simulate({alpha}, seed).maximum]"
        f".filter((_, i) => i % {step} == 0 && Math.floor(i / {side}) % {step} == 0))"
    )
    uniform = np.exp(-1 / np.reshape(maps, (count, side // step, -1)))

    def check(values, expected):
        by_map = values.mean(axis=(1, 2))
        assert by_map.mean() == pytest.approx(expected, abs=4 * stats.sem(by_map))

    check(uniform, 0.5)
    for lag in (1, 3, 10):
        stdf = field_stdf(lag * step / rho, alpha)
        for turned in (uniform, uniform.transpose(0, 2, 1)):  # the madogram, each way
            check(abs(turned[:, lag:] - turned[:, :-lag]) / 2, stdf / (1 + stdf) - 0.5)


def plotted(figure, chart, marks, attributes):
    """Where the marks stand, as shares of the two axes."""
    axes = figure.root.locator(f"{chart} .w-axes").get_attribute("d")
    left, top, bottom, right = map(float, re.findall(r"[\d.]+", axes)[:4])
    found = figure.root.locator(f"{chart} {marks}").evaluate_all(
        "(all, names) => all.map(e => names.map(name => e.getAttribute(name))).join()", attributes
    )
    pixels = np.array(re.split("[ ,]", found), dtype=float).reshape(-1, 2)
    return (pixels - [left, bottom]) / [right - left, top - bottom]


@pytest.mark.parametrize(
    ("loadings", "angles"),
    [
        ({"b11": 0.6, "b12": 0.1, "b21": 0, "b22": 0.5}, 3),
        ({"b11": 0, "b12": 0.3, "b21": 0, "b22": 0.8}, 2),
        ({"b11": 0.2, "b12": 0.2, "b21": 0.45, "b22": 0.45}, 2),
    ],
)
def test_loadings_draw_the_packages_model(open_figure, loadings, angles):
    figure, model = open_figure("loadings"), tb.MaxLinear(2, 3)
    figure.slide(**loadings)
    B = np.array([[figure[f"cell{j}{t}"] for t in (1, 2, 3)] for j in (1, 2)])
    assert B[:, :2].ravel() == pytest.approx(list(loadings.values()))
    assert figure["chi"] == pytest.approx(2 - model.stdf([1, 1], B), abs=ROUNDING)
    assert figure["distinct"] == angles

    corners = plotted(figure, ".w-level", ".w-outline", ["points"]).clip(0)
    for points in (corners, (corners[1:] + corners[:-1]) / 2):
        assert model.stdf(points, B) == pytest.approx(1, abs=1e-3)
    stems = plotted(figure, ".w-angles", ".w-stem", ["points"])
    angle, mass = stems[::2, 0], stems[1::2, 1] - stems[::2, 1]
    x = np.array([1, 0.6])
    spectral = 2 * mass @ np.maximum((1 - angle) * x[0], angle * x[1])
    assert spectral == pytest.approx(model.stdf(x, B), abs=1e-3)
    sample = 30 * plotted(figure, ".w-scatter", "circle", ["cx", "cy"])
    for point in ([1, 0], [0, 1], x):
        rate = model.stdf(point, B)
        assert stats.kstest(rate / (sample * point).max(axis=1), "expon").pvalue > 1e-3


def test_a_row_of_loadings_cannot_exceed_one(open_figure):
    figure = open_figure("loadings")
    figure.slide(b12=0.85)
    assert [figure[f"cell1{t}"] for t in (1, 2, 3)] == [0.15, 0.85, 0]


def test_threshold_counts_as_the_package_does(open_figure):
    figure = open_figure("threshold")
    ks, first = figure.compute("[model.ks, model.study(1000, 0.7, 3).paths[0]]")
    sample = np.transpose(figure.compute("model.columns(1000, 0.7, 3)"))
    assert first == pytest.approx([tb.empirical_stdf(sample, [1, 1], k=k) for k in ks])

    for theta, rows, place in [(0.4, 0, 9), (0.7, 1, 4), (0.9, 1, 13)]:
        figure.slide(theta=theta, n=rows, k=place)
        model, n, k = tb.Logistic(2), int(figure["n"]), int(figure["k"])
        truth = model.stdf([1, 1], [theta])
        samples = model.sample(400 * n, [theta], rng=0).reshape(400, n, 2)
        errors = np.array([tb.empirical_stdf(each, [1, 1], k=k) for each in samples]) - truth
        margin = 4 * errors.std() * np.sqrt(1 / 200 + 1 / 400)
        assert figure["truth"] == pytest.approx(truth, abs=ROUNDING / 10)
        assert figure["bias"] == pytest.approx(errors.mean(), abs=margin)
        assert figure["noise"] == pytest.approx(errors.std(), abs=margin / np.sqrt(2))
        assert figure["rmse"] == pytest.approx(np.hypot(figure["bias"], figure["noise"]), abs=0.002)


def test_the_error_curves_stay_in_their_chart(open_figure):
    figure = open_figure("threshold")
    for theta, rows in [(0.7, 1), (1, 0), (0.2, 3)]:
        figure.slide(theta=theta, n=rows)
        curve = plotted(figure, ".w-chart > svg:last-of-type", "polyline.w-total", ["points"])
        assert 0 < curve[:, 1].max() <= 1.001


def test_the_best_k_grows_more_slowly_than_the_sample(open_figure):
    figure, best = open_figure("threshold"), []
    for rows in (0, 3):
        figure.slide(n=rows)
        best.append(figure["best"])
    assert 2.5 < best[1] / best[0] < 6


def test_the_pile_follows_the_packages_limit_law(open_figure):
    figure = open_figure("pile")
    model = tb.BrownResnick([(a, b) for a in range(3) for b in range(2)])
    points = model.default_points()
    for alpha in (1.4, 1.5, 1.63, 1.7, 1.8, 1.95, 2):
        response = np.linalg.pinv(model.jacobian(points, [1, alpha]))[1]
        spread = np.sqrt(response @ model.covariance(points, [1, alpha]) @ response)
        law = tb.limit_law(model, [1, alpha], size=100_000, rng=0)["alpha"]
        for place in (0, 4):
            figure.slide(alpha=alpha, k=place)
            estimates = np.minimum(alpha + law / np.sqrt(figure["k"]), 2)
            assert figure["error"] == pytest.approx(spread / np.sqrt(figure["k"]), abs=0.001)
            assert figure["atom"] == pytest.approx(100 * np.mean(estimates == 2), abs=0.7)
            assert figure["bias"] == pytest.approx(estimates.mean() - alpha, abs=0.005)
            coins = figure.root.locator(".w-coin").count()
            assert coins == pytest.approx(figure["atom"], abs=0.6)
            assert coins + figure.root.locator("circle.w-blue").count() == 100
