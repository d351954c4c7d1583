// Draws fitted distributions over measured values. It follows `page.js`, whose helpers it uses.
/* global AXIS, COLOURS, DASHES, append, axisOf, byId, draw, logAxisOf, quantity, results, rounded */

/**
 * The columns of a chart are its places, the measured figures, and those of each distribution.
 * @typedef {{unit: string, names: string[], count: number, body: {width: number, columns: number[][]}, tail: number[][] | null, block_size: number, block_means: number[], correlations: number[]}} Fit
 */

const MEASURED_COLOUR = "#b8c1cb";
const FITS_SHOWN = 3;

/** @param {uPlot} _ @param {number | null} share @returns {string} */
const percentage = (_, share) => (share == null ? "" : `${rounded(100 * share, 3)} %`);

/**
 * @param {string} section @param {string} title @param {Omit<uPlot.Options, "width" | "height">} options
 * @param {(number | null)[][]} columns @returns {void}
 */
function addFitChart(section, title, options, columns) {
  const figure = append(byId(section), "figure");
  append(figure, "h3", title);
  draw(append(figure, "div"), { height: 290, padding: [10, 24, 0, 0], cursor: { drag: { x: false } }, ...options }, columns);
}

/** @param {Fit} fit @param {uPlot.Series} measured @returns {uPlot.Series[]} */
function seriesOf({ unit, names }, measured) {
  const lines = names.map((label, index) => ({
    label,
    show: index < FITS_SHOWN,
    stroke: COLOURS[index % COLOURS.length],
    dash: DASHES[index % FITS_SHOWN],
    width: 2,
    points: { show: false },
    value: percentage,
  }));
  return [{ label: "value", value: (_, value) => (value == null ? "" : quantity(unit, value)) }, { label: "measured", value: percentage, ...measured }, ...lines];
}

/** @param {string} fill @returns {uPlot.Series} */
function barsOf(fill) {
  return { fill, width: 0, points: { show: false }, paths: uPlot.paths.bars?.({ size: [0.9, 60] }) };
}

/** @param {Fit} fit @returns {void} */
function drawShape(fit) {
  const { unit, body, tail, count } = fit;
  const [middles, shares] = body.columns;
  addFitChart(
    "shape-charts",
    "Share of the values in each bar, up to p99",
    {
      scales: {
        x: { time: false, range: [middles[0] - body.width / 2, middles[middles.length - 1] + body.width / 2] },
        y: { range: [0, 1.2 * Math.max(...shares)] },
      },
      axes: [{ ...axisOf(unit), space: 70 }, axisOf("%")],
      series: seriesOf(fit, barsOf(MEASURED_COLOUR)),
    },
    body.columns,
  );
  if (!tail) return;
  const [limits, ...above] = tail;
  const [left, right, bottom] = [limits[0], limits[limits.length - 1], 10 ** Math.floor(Math.log10(0.5 / count))];
  // A narrow range has no round numbers to mark a logarithmic axis with.
  const isWide = right > 10 * left;
  addFitChart(
    "shape-charts",
    "Share of the values above each limit",
    {
      scales: { x: { time: false, distr: isWide ? 3 : 1, range: () => [left, right] }, y: { distr: 3, range: () => [bottom, 1] } },
      axes: [isWide ? logAxisOf(unit, right / left) : { ...axisOf(unit), space: 70 }, { ...logAxisOf("%", 1 / bottom), size: 80 }],
      series: seriesOf(fit, { stroke: MEASURED_COLOUR, width: 6, points: { show: false } }),
    },
    [limits, ...above.map((column) => column.map((share) => (share >= bottom / 10 ? share : null)))],
  );
}

/** @param {Fit} fit @returns {void} */
function drawOrder({ unit, count, block_size: size, block_means: means, correlations }) {
  addFitChart(
    "order-charts",
    size === 1 ? "The values in order" : `The mean of every ${size} values, in order`,
    {
      scales: { x: { time: false }, y: { range: (_, __, max) => [0, 1.1 * max || 1] } },
      axes: [AXIS, { ...axisOf(unit), size: 70 }],
      series: [{ label: "from value" }, { label: "mean", stroke: COLOURS[0], width: 2, value: (_, mean) => (mean == null ? "" : quantity(unit, mean)) }],
    },
    [means.map((_, block) => 1 + block * size), means],
  );
  const chance = 1.96 / Math.sqrt(count);
  const reach = 1.1 * Math.max(0.1, chance, ...correlations.map(Math.abs));
  const bound = { class: "bound", stroke: AXIS.stroke, dash: DASHES[1], points: { show: false } };
  addFitChart(
    "order-charts",
    "Rank correlation with the value so many places on",
    {
      scales: { x: { time: false, range: [0.5, correlations.length + 0.5] }, y: { range: [-reach, reach] } },
      axes: [{ ...AXIS, incrs: [1, 2, 5] }, AXIS],
      series: [{ label: "places" }, { label: "correlation", ...barsOf(COLOURS[0]) }, bound, bound],
    },
    [correlations.map((_, index) => index + 1), correlations, ...[chance, -chance].map((limit) => correlations.map(() => limit))],
  );
}

if (results.fit) {
  drawShape(results.fit);
  drawOrder(results.fit);
}
