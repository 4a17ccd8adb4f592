// Runs in the report's page, after Chart.js, and draws each canvas from its `data-bars`.

/** @typedef {{ name: string, values: number[], colour?: string }} Series */
/** @typedef {{ labels: string[], series: Series[], direction: "across" | "up" }} Bars */

const { Chart: BarChart } = /** @type {{ Chart: typeof import("chart.js").Chart }} */ (/** @type {unknown} */ (window));
const LONGEST_LABEL = 26;

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** @param {HTMLCanvasElement} canvas */
function draw(canvas) {
  /** @type {Bars} */
  const { labels, series, direction } = JSON.parse(canvas.dataset.bars ?? "");
  const isAcross = direction === "across";
  /** @param {string | number} at */
  const labelAt = (at) => {
    const label = labels[Number(at)] ?? "";
    return label.length > LONGEST_LABEL ? `${label.slice(0, LONGEST_LABEL - 1)}…` : label;
  };
  const names = {
    stacked: true,
    grid: { display: false },
    ticks: { callback: labelAt, autoSkip: !isAcross, autoSkipPadding: 12, maxRotation: 0 },
  };
  const amounts = { stacked: true, grid: { color: colour("line") }, ticks: { maxTicksLimit: 5 } };
  BarChart.getChart(canvas)?.destroy();
  new BarChart(canvas, {
    type: "bar",
    data: {
      labels,
      datasets: series.map((own) => ({
        label: own.name,
        data: own.values,
        backgroundColor: colour(own.colour ?? "kept"),
        categoryPercentage: 0.92,
      })),
    },
    options: {
      indexAxis: isAcross ? "y" : "x",
      locale: "en-US",
      animation: false,
      maintainAspectRatio: false,
      plugins: { legend: { display: series.length > 1, position: "bottom" } },
      scales: isAcross ? { y: names, x: amounts } : { x: names, y: amounts },
    },
  });
}

function drawAll() {
  BarChart.defaults.color = colour("muted");
  BarChart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  document.querySelectorAll("canvas").forEach(draw);
}

drawAll();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
