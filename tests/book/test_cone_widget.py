"""The interactive cone on the built page, against the package, by mouse, touch and keyboard."""

import numpy as np
import pytest
from book_support import DESKTOP
from widget_support import PHONE, Figure

import tailbook as tb

REACH = 3.5
FACES = ["interior", "edge 1", "edge 2", "corner"]
# The last two change region with the sign of the correlation.
TARGETS = [(1.2, 2.1), (2.4, -1.1), (-1.3, 2.6), (-2.2, -2.2), (-0.4, -2.5), (-2.6, 0.6)]
ROUNDING = 0.0051


def correlation(kappa):
    return np.array([[1, kappa], [kappa, 1]])


def face_numbers(projections):
    return (projections == 0) @ [2, 1]


class Widget(Figure):
    def __init__(self, page):
        super().__init__(page, "cone")
        self.handle = self.root.get_by_role("application", name="The point Y")
        self.metric = self.root.get_by_role("slider", name="Correlation in the metric")
        self.cloud = self.root.get_by_role("slider", name="Correlation of the cloud")

    def pixel(self, y):
        box = self.box(self.root.locator("svg"))
        across, down = 0.5 + np.array(y) * [1, -1] / (2 * REACH)
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def swipe(self, start, end):
        session = self.page.context.new_cdp_session(self.page)
        for i, (x, y) in enumerate(np.linspace(start, end, 4)):
            event = {"type": "touchMove" if i else "touchStart", "touchPoints": [{"x": x, "y": y}]}
            session.send("Input.dispatchTouchEvent", event)
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        session.detach()

    def check_projection(self, target):
        """Compare the readout and the drawing with the package, and return the face."""
        y, metric = self.numbers("y"), np.linalg.inv(correlation(*self.numbers("kappa")))
        assert y == pytest.approx(target, abs=0.05)  # two pixels on a phone
        expected = tb.project_onto_cone(y, metric, [1, 1])
        assert self.numbers("projection") == pytest.approx(expected, abs=ROUNDING)
        assert self.numbers("length") == pytest.approx(expected @ metric @ expected, abs=ROUNDING)
        face = FACES[face_numbers(expected)]
        assert self.text("face") == face
        for mark, point in [
            (self.handle, y),
            (self.root.locator(".w-projection circle"), expected),
        ]:
            wanted, box = self.pixel(point), mark.bounding_box()
            centre = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            assert centre == pytest.approx(wanted, abs=1)
        regions = self.page.evaluate(
            "([x, y]) => document.elementsFromPoint(x, y)"
            ".filter(e => e.matches('.w-region')).map(e => e.dataset.face)",
            list(self.pixel(y)),
        )
        assert regions == [face.replace(" ", "-")]
        return face

    def check_masses(self):
        size = 100_000
        covariance = correlation(*self.numbers("cloudKappa"))
        draws = np.random.default_rng(0).multivariate_normal([0, 0], covariance, size)
        metric = np.linalg.inv(correlation(*self.numbers("kappa")))
        expected = np.bincount(face_numbers(tb.project_onto_cone(draws, metric, [1, 1]))) / size
        shown = [self.numbers(face.replace(" ", "-"))[0] / 100 for face in FACES]
        assert shown == pytest.approx(expected, abs=4 * np.sqrt(0.25 / size) + 0.0005)


@pytest.fixture
def open_widget(visit, site_url):
    return lambda **options: Widget(visit(f"{site_url}cones.html", **options))


def test_mouse(open_widget):
    widget = open_widget(**DESKTOP)
    mouse = widget.page.mouse
    for share, sign in [(0.15, -1), (0.85, 1)]:
        mouse.click(*widget.along(widget.metric, share))
        assert sign * widget.numbers("kappa") > 0.5
        faces = set()
        for target in TARGETS:
            mouse.move(*widget.pixel(widget.numbers("y")))
            mouse.down()
            mouse.move(*widget.pixel(target), steps=2)
            mouse.up()
            faces.add(widget.check_projection(target))
        assert faces == set(FACES)
        widget.check_masses()
    mouse.click(*widget.pixel((2, -2)))
    mouse.move(*widget.pixel((1, 1)))  # the button is up, so Y stays
    widget.check_projection((2, -2))


def test_touch(open_widget):
    widget = open_widget(**PHONE)
    assert widget.handle.bounding_box()["width"] >= 44
    for share, sign in [(0.15, -1), (0.85, 1)]:
        widget.page.touchscreen.tap(*widget.along(widget.metric, share))
        assert sign * widget.numbers("kappa") > 0.5
        faces = set()
        for target in TARGETS:
            widget.swipe(widget.pixel(widget.numbers("y")), widget.pixel(target))
            faces.add(widget.check_projection(target))
        assert faces == set(FACES)
        widget.check_masses()
    widget.page.touchscreen.tap(*widget.pixel((2, -2)))
    widget.check_projection((2, -2))


def test_a_swipe_beside_the_handle_scrolls_the_page(open_widget):
    widget = open_widget(**PHONE)
    start, end = widget.pixel((2, -2.5)), widget.pixel((2, 2.5))
    y, scroll = widget.text("y"), widget.page.evaluate("scrollY")
    widget.swipe(start, end)
    widget.page.wait_for_function("before => scrollY > before", arg=scroll)
    assert widget.text("y") == y


def test_keyboard(open_widget):
    widget = open_widget(**DESKTOP)
    keyboard = widget.page.keyboard
    widget.handle.focus()
    for key, kappa in [("Home", -0.95), ("End", 0.95)]:
        for press in ("Tab", key, "Shift+Tab"):
            keyboard.press(press)
        assert widget.numbers("kappa") == kappa
        faces = set()
        for target in TARGETS:
            steps = np.rint(10 * (target - widget.numbers("y"))).astype(int)
            for count, keys in zip(steps, [("Left", "Right"), ("Down", "Up")], strict=True):
                arrow = f"Arrow{keys[int(count > 0)]}"
                for press in [f"Shift+{arrow}"] * (abs(count) // 5) + [arrow] * (abs(count) % 5):
                    keyboard.press(press)
            faces.add(widget.check_projection(target))
        assert faces == set(FACES)
        widget.check_masses()
    for _ in range(3):
        keyboard.press("Shift+ArrowLeft")
    widget.check_projection((-3.2, 0.6))  # stopped at the side of the plot
    widget.root.get_by_role("status").filter(has_text=widget.text("projection")).wait_for()


def test_the_cloud_moves_the_masses_and_not_the_projection(open_widget):
    widget = open_widget(**DESKTOP)
    linked = widget.root.get_by_role("checkbox")
    projection, edge = widget.text("projection"), widget.text("edge-1")
    widget.cloud.fill("-0.6")
    assert not linked.is_checked()
    assert widget.text("projection") == projection
    assert widget.text("edge-1") != edge
    widget.check_masses()
    widget.metric.fill("0.8")
    assert widget.numbers("cloudKappa") == -0.6
    widget.check_masses()
    linked.check()
    assert widget.numbers("cloudKappa") == 0.8
    widget.root.get_by_role("button", name="Reset").click()
    assert (widget.text("projection"), widget.text("edge-1")) == (projection, edge)


def test_projecting_the_cloud(open_widget):
    widget = open_widget(**DESKTOP, reduced_motion="reduce")

    def dots():
        pixels = widget.root.locator(".w-cloud circle").evaluate_all(
            "dots => dots.map(d => new DOMMatrix(getComputedStyle(d).transform))"
            ".map(m => [m.e, m.f])"
        )
        return np.array(pixels) * [1, -1] * REACH / 200

    before = dots()
    assert np.cov(before.T) == pytest.approx(correlation(0.5), abs=0.03)
    widget.root.get_by_role("button", name="Project the cloud").click()
    expected = tb.project_onto_cone(before, np.linalg.inv(correlation(0.5)), [1, 1])
    assert dots() == pytest.approx(expected, abs=1e-3)
