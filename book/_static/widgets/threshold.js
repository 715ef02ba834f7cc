/* The empirical estimate of l(1, 1) against k, in many logistic samples: bias against noise. */
(window.tailbookWidgets ??= {}).threshold = (root, kit) => {
  "use strict";

  const { range, sum, each, number } = kit;
  const KS = [5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300, 400, 500];
  const ROWS = [500, 1000, 2000, 4000];
  const [SAMPLES, SHOWN] = [200, 25];

  /** Two columns: a positive stable variable, by Kanter's formula, over two exponentials. */
  function sample(n, theta, rng) {
    const columns = range(2, () => new Float64Array(n));
    for (let i = 0; i < n; i++) {
      const angle = Math.PI * rng.uniform();
      const stable = Math.sin(theta * angle) / Math.sin(angle) ** (1 / theta)
        * (Math.sin((1 - theta) * angle) / rng.exponential()) ** (1 / theta - 1);
      columns[0][i] = stable / rng.exponential();
      columns[1][i] = stable / rng.exponential();
    }
    return columns; // the power theta would make them unit Frechet, and changes no rank
  }

  /** For each k, the rows among the k largest of either column, divided by k. */
  function estimates([first, second]) {
    const n = first.length;
    const [sortedFirst, sortedSecond] = [first.slice().sort(), second.slice().sort()];
    return KS.map((k) => {
      const a = sortedFirst[n - k], b = sortedSecond[n - k];
      let count = 0;
      for (let i = 0; i < n; i++) if (first[i] >= a || second[i] >= b) count++;
      return count / k;
    });
  }

  function study(n, theta, seed) {
    const rng = kit.random(seed);
    const paths = range(SAMPLES, () => estimates(sample(n, theta, rng)));
    const errors = KS.map((_, i) => {
      const mean = sum(paths.map((path) => path[i])) / SAMPLES;
      const noise = Math.sqrt(sum(paths.map((path) => (path[i] - mean) ** 2)) / SAMPLES);
      const bias = mean - 2 ** theta;
      return { mean, bias, noise, rmse: Math.hypot(bias, noise) };
    });
    return { paths, errors };
  }

  const across = { limits: [5, 500], ticks: [5, 20, 100, 500], log: true };
  const upper = kit.chart(400, 240, { ...across, label: "" },
    { limits: [1, 2], ticks: [1, 1.5, 2], label: `Estimates of ℓ(1, 1) in ${SHOWN} samples` });
  function errorChart(largest) {
    const top = [0.2, 0.3, 0.4, 0.6, 1].find((limit) => limit >= largest) ?? 1;
    return kit.chart(400, 175, { ...across, label: "Number of extremes, k" },
      { limits: [0, top], ticks: [0, top / 2, top], label: "Size of the error" });
  }
  const overK = (chart, values, style) => chart.line(KS.map((k, i) => [k, values[i]]), style);
  const key = (style, name) => `<span class="w-swatch ${style}">${name}</span>`;
  let run;

  kit.build(root, {
    label: "Interactive choice of k",
    help: `Slide <i>k</i>. Each grey line follows one sample, the dashes mark the truth, and the
      orange line is the mean of ${SAMPLES} samples.`,
    plot: `<div class="w-chart"></div>`,
    panel: `
      ${kit.slider("k", "Extremes, <i>k</i>", 0, KS.length - 1, 1)}
      ${kit.slider("n", "Rows, <i>n</i>", 0, ROWS.length - 1, 1)}
      ${kit.slider("theta", "Logistic <i>θ</i> (1 is independence)", 0.2, 1, 0.1)}
      ${kit.readout({
        truth: "True ℓ(1, 1)",
        bias: key("w-orange", "Bias"),
        noise: key("w-blue", "Noise (st. deviation)"),
        rmse: key("w-total", "Both (RMSE)"),
        best: "Least RMSE at <i>k</i>",
      })}
      ${kit.buttons({ again: "New samples" })}`,
    start: { k: 4, n: 1, theta: 0.7, seed: 0 }, // k and n are places in KS and ROWS
    actions: { again: ({ seed }) => ({ seed: seed + 1 }) },
    draw({ k: place, n, theta, seed }, changes, { one, show }) {
      if (Object.keys(changes).some((name) => name !== "k")) run = study(ROWS[n], theta, seed);
      const [k, truth, shown] = [KS[place], 2 ** theta, run.paths.slice(0, SHOWN)];
      const size = (name) => run.errors.map((error) => Math.abs(error[name]));
      const lower = errorChart(Math.max(...size("rmse")));
      const dot = ({ x, y }, value, style) =>
        `<circle class="w-dot ${style}" cx="${x(k)}" cy="${y(value)}" r="3.5"/>`;
      const parts = [["rmse", "w-total"], ["bias", "w-orange"], ["noise", "w-blue"]];
      one(".w-chart").innerHTML = upper.draw(`
        ${each(shown, (path) => overK(upper, path, "w-faint"))}
        ${upper.line([[5, truth], [500, truth]], "w-dashed")}
        ${overK(upper, size("mean"), "w-orange")}
        ${upper.line([[k, 1], [k, 2]], "w-cursor")}
        ${each(shown, (path) => dot(upper, path[place], "w-blue"))}`) + lower.draw(`
        ${lower.line([[k, 0], [k, 1]], "w-cursor")}
        ${each(parts, ([name, style]) =>
          overK(lower, size(name), style) + dot(lower, size(name)[place], style))}`);
      const [rmse, bias, noise] = parts.map(([name]) => number(run.errors[place][name], 3));
      const best = KS[size("rmse").indexOf(Math.min(...size("rmse")))];
      show({ k, n: ROWS[n], theta: number(theta, 1), truth: number(truth, 3), bias, noise, rmse, best });
      return `At k = ${k} the bias is ${bias} and the noise ${noise}. The RMSE is least at ${best}.`;
    },
  });
  const columns = (n, theta, seed) => sample(n, theta, kit.random(seed)).map((column) => [...column]);
  return { columns, study, ks: KS };
};
