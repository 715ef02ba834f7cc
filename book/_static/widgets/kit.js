/* What the interactive figures share: controls, axes, random numbers and speech.
 *
 * The script of a figure adds a function to window.tailbookWidgets under the figure's name. It is
 * called with the kit for every <div class="widget" data-widget="name">, whatever the order in
 * which the scripts load. The picture inside that div is for paper and for readers without scripts.
 */
(() => {
  "use strict";

  // Numbers

  /** Seeded uniform, exponential and normal draws: a Weyl sequence through an integer hash. */
  function random(seed) {
    let count = Math.imul(seed + 1, 0x2c1b3c6d);
    function uniform() {
      let bits = (count = (count + 0x9e3779b9) | 0);
      bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
      bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
      return (((bits ^ (bits >>> 16)) >>> 0) + 0.5) / 2 ** 32;
    }
    const exponential = () => -Math.log(uniform());
    const normal = () => Math.sqrt(2 * exponential()) * Math.cos(2 * Math.PI * uniform());
    return { uniform, exponential, normal };
  }

  const normalDensity = (z) => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);

  /** By the series density(z) (z + z^3 / 3 + z^5 / (3 5) + ...). */
  function normalCdf(z) {
    if (Math.abs(z) > 7) return z > 0 ? 1 : 0;
    let sum = 0;
    for (let term = z, i = 3; Math.abs(term) > 1e-12; term *= (z * z) / i, i += 2) sum += term;
    return 0.5 + sum * normalDensity(z);
  }

  const range = (length, item = (i) => i) => Array.from({ length }, (_, i) => item(i));
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const number = (value, digits = 2) =>
    value.toFixed(digits).replace(/^-([0.]+)$/, "$1").replace("-", "−");

  // Markup

  const each = (items, markup) => items.map(markup).join("");

  function set(element, attributes) {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  }

  const slider = (name, label, min, max, step) => `
    <label class="w-slider"><span>${label}</span><b data-show="${name}" aria-hidden="true"></b>
      <input name="${name}" type="range" min="${min}" max="${max}" step="${step}"></label>`;
  const checkbox = (name, label) =>
    `<label class="w-check"><input type="checkbox" name="${name}"><span>${label}</span></label>`;
  const readout = (rows) => `<dl class="w-readout">${each(Object.entries(rows),
    ([name, label]) => `<dt>${label}</dt><dd data-show="${name}"></dd>`)}</dl>`;
  const buttons = (labels) => `<div class="w-buttons">${each(
    Object.entries({ ...labels, reset: "Reset" }),
    ([name, label]) => `<button type="button" name="${name}">${label}</button>`)}</div>`;

  /** Axes in a picture of the given size. Each is {limits, ticks, label, log}. */
  function chart(width, height, across, up) {
    const [left, right, top, bottom] = [up.ticks.length ? 40 : 12, width - 14, 28, height - 40];
    function scale({ limits, log }, from, to) {
      const warp = log ? Math.log : Number;
      const [low, high] = limits.map((limit) => warp(limit));
      return (value) => +(from + ((to - from) * (warp(value) - low)) / (high - low)).toFixed(2);
    }
    const [x, y] = [scale(across, left, right), scale(up, bottom, top)];
    const tick = (value) => String(value).replace("-", "−");
    const line = (points, style) => `<polyline class="w-line ${style}"
      points="${points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ")}"/>`;
    /** The marks are cut off at the axes; the notes are not. */
    const draw = (marks, notes = "") => `
      <svg viewBox="0 0 ${width} ${height}" aria-hidden="true">
        <path class="w-axes" d="M${left} ${up.ticks.length ? top : bottom}V${bottom}H${right}
          ${each(across.ticks, (value) => `M${x(value)} ${bottom}v4`)}
          ${each(up.ticks, (value) => `M${left} ${y(value)}h-4`)}"/>
        ${each(across.ticks, (value) =>
          `<text class="w-tick" x="${x(value)}" y="${bottom + 14}">${tick(value)}</text>`)}
        ${each(up.ticks, (value) =>
          `<text class="w-tick w-end" x="${left - 6}" y="${y(value)}">${tick(value)}</text>`)}
        <text x="${(left + right) / 2}" y="${height - 9}">${across.label}</text>
        <text class="w-start" x="2" y="10">${up.label}</text>
        <svg x="${left - 3}" y="${top - 3}" width="${right - left + 6}" height="${bottom - top + 6}"
          viewBox="${left - 3} ${top - 3} ${right - left + 6} ${bottom - top + 6}">${marks}</svg>
        ${notes}
      </svg>`;
    return { x, y, line, draw };
  }

  // Behaviour

  /** Fill `root`, and keep it in step with a state whose keys are the names of the controls.
   *
   * draw(state, changes, view) redraws, and returns a sentence for screen readers.
   * adjust(changes, state) returns further changes that follow from the reader's.
   * actions maps the name of a button to a function from the state to changes.
   */
  function build(root, { label, help, plot, panel, start, draw, adjust, actions }) {
    const live = document.createElement("div");
    set(live, { class: "w-live", role: "group", "aria-label": label });
    live.innerHTML = `
      <p class="w-help" id="${root.id}-help">${help}</p>
      <div class="w-body"><div class="w-plot">${plot}</div><div class="w-panel">${panel}</div></div>
      <p class="w-status" role="status"></p>`;
    root.append(live);
    const one = (selector) => live.querySelector(selector);
    const all = (selector) => [...live.querySelectorAll(selector)];
    const state = { ...start };
    let announcement;
    // Else, after Back, the browser would restore the controls without telling the figure.
    for (const input of all("input")) input.autocomplete = "off";

    function show(texts) {
      for (const [name, text] of Object.entries(texts)) {
        one(`[data-show="${name}"]`).textContent = text;
        one(`input[name="${name}"]`)?.setAttribute("aria-valuetext", text);
      }
    }

    function render(changes) {
      for (const input of all("input")) {
        input[input.type === "checkbox" ? "checked" : "value"] = state[input.name];
      }
      return draw(state, changes, view);
    }

    function update(changes) {
      Object.assign(state, changes);
      const summary = render(changes);
      // A screen reader hears where a drag ends, and not every step of it.
      clearTimeout(announcement);
      announcement = setTimeout(() => (one(".w-status").textContent = summary), 300);
    }

    live.addEventListener("input", ({ target: { name, type, checked, valueAsNumber } }) => {
      const changes = { [name]: type === "checkbox" ? checked : valueAsNumber };
      update({ ...changes, ...adjust?.(changes, state) });
    });
    for (const [name, action] of Object.entries({ ...actions, reset: () => start })) {
      one(`button[name="${name}"]`).addEventListener("click", () => update(action(state)));
    }
    // Sphinx can turn the page on an arrow key.
    live.addEventListener("keydown", (event) => {
      if (event.key.startsWith("Arrow")) event.stopPropagation();
    });

    const view = { one, all, show, state, update };
    render(start);
    return view;
  }

  const kit = {
    random, normalDensity, normalCdf, range, sum, number,
    each, set, slider, checkbox, readout, buttons, chart, build,
  };

  function mountAll() {
    for (const root of document.querySelectorAll("div.widget[data-widget]")) {
      // What a figure returns is kept, so that its simulations can be tested.
      root.model = window.tailbookWidgets[root.dataset.widget](root, kit);
    }
  }
  if (document.readyState === "complete") mountAll();
  else document.addEventListener("DOMContentLoaded", mountAll);
})();
