"""Read and work an interactive figure as a reader would."""

import re

import numpy as np

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


class Figure:
    def __init__(self, page, name):
        self.page = page
        self.root = page.locator(f"#widget-{name}")

    def text(self, name):
        return self.root.locator(f"[data-show='{name}']").inner_text()

    def numbers(self, name):
        found = re.findall(r"-?\d+\.?\d*", self.text(name).replace("\N{MINUS SIGN}", "-"))
        return np.array(found, dtype=float)

    def __getitem__(self, name):
        return self.numbers(name).item()

    def slide(self, **positions):
        for name, position in positions.items():
            self.root.locator(f"input[name='{name}']").fill(f"{position:g}")

    def press(self, button):
        self.root.get_by_role("button", name=button).click()

    def box(self, locator):
        locator.evaluate("e => e.scrollIntoView({block: 'center', behavior: 'instant'})")
        return locator.bounding_box()

    def along(self, slider, share):
        box = self.box(slider)
        return box["x"] + share * box["width"], box["y"] + box["height"] / 2

    def compute(self, expression):
        """Evaluate JavaScript in which `model` holds the figure's own simulations."""
        return self.root.evaluate(f"({{model}}) => {expression}")
