// Draws the charts of a page of results, from the JSON in the element `data`.
/* exported logAxisOf */
"use strict";

/**
 * @typedef {{name: string, is_time: boolean, low: number, width: number, shares: number[]}} Bars
 * @typedef {{name: string, period: number | null, times: number[], values: number[], lows: number[], highs: number[]}} Course
 * @typedef {{replication: number, from: number, to: number, series: Course[]}} Courses
 * @typedef {{name: string, values: string[]}} Factor
 * @typedef {{name: string, unit: string, limit: number | null, means: (number | null)[], half_widths: (number | null)[]}} Metric
 * @typedef {{title: string, metrics: number[], along: number, lines: number | null, at: number[]}} View
 * @typedef {{factors: Factor[], charts: View[], metrics: Metric[]}} Sweep
 * @typedef {{command: string | null, histograms?: {bars: Bars, remark: string}[], history?: Courses | null, sweep?: Sweep, gantt?: Gantt | null, tails?: TailChart[], fit?: Fit}} Data
 */

const COLOURS = ["#2f6db5", "#e08a1e", "#b5407a", "#2f9a7c", "#6b5bb5", "#8a6d3b", "#3aa6c9", "#566372"];
const DASHES = [[], [8, 5], [2, 4], [10, 4, 2, 4]];
const AXIS = { stroke: "#566372", grid: { stroke: "#e9edf1", width: 1 }, ticks: { stroke: "#e9edf1", width: 1 } };
const MOST_LINES = 24;
const MOST_STEPS = 400;
const PERIODS = 250;
const FIRST_COURSES = 10;

/** @param {string} id @returns {HTMLElement} */
function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no element ${id}`);
  return found;
}

/**
 * Text is only ever set as text.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {HTMLElement} parent @param {Tag} tag @param {string} [text] @param {string} [className]
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function append(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

/** @param {number} value @param {number} [digits] @returns {string} */
function rounded(value, digits = 4) {
  return String(Number(value.toPrecision(digits)));
}

/** The factor and suffix that suit values of about `size`. @param {string} unit @param {number} size @returns {[number, string]} */
function scaleOf(unit, size) {
  if (unit === "%") return [100, " %"];
  if (unit === "1/s") return [1, " /s"];
  if (unit !== "s") return [1, unit && ` ${unit}`];
  if (size >= 1 || size === 0) return [1, " s"];
  return size >= 1e-3 ? [1e3, " ms"] : size >= 1e-6 ? [1e6, " µs"] : [1e9, " ns"];
}

/** @param {string} unit @param {number} value @param {number} [size] @returns {string} */
function quantity(unit, value, size = Math.abs(value)) {
  const [factor, suffix] = scaleOf(unit, size);
  return rounded(value * factor, 5) + suffix;
}

/** @param {string} unit @returns {uPlot.Axis} */
function axisOf(unit) {
  return {
    ...AXIS,
    values: (_, ticks) => ticks.map((tick) => quantity(unit, tick, Math.max(...ticks.map(Math.abs)))),
  };
}

/** A logarithmic axis whose ends differ by the factor `ratio`. @param {string} unit @param {number} ratio @returns {uPlot.Axis} */
function logAxisOf(unit, ratio) {
  return {
    ...AXIS,
    filter: (_, ticks) => ticks.map((tick) => ((ratio > 300 ? "1" : "125").includes(tick.toExponential(0)[0]) ? tick : null)),
    values: (_, ticks) => ticks.map((tick) => (tick == null ? null : quantity(unit, tick))),
  };
}

/** @type {Map<HTMLElement, uPlot>} */
const plots = new Map();
const resizing = new ResizeObserver(() => {
  for (const [holder, plot] of plots) {
    if (plot.width !== holder.clientWidth) plot.setSize({ width: holder.clientWidth, height: plot.height });
  }
});

/**
 * Replaces whatever chart `holder` has.
 * @param {HTMLElement} holder @param {Omit<uPlot.Options, "width">} options @param {(number | null)[][]} data
 * @returns {uPlot}
 */
function draw(holder, options, data) {
  plots.get(holder)?.destroy();
  const plot = new uPlot({ ...options, width: holder.clientWidth }, /** @type {uPlot.AlignedData} */ (data), holder);
  plots.set(holder, plot);
  resizing.observe(holder);
  return plot;
}

/** @param {Bars} bars @param {string} remark @returns {void} */
function drawHistogram(bars, remark) {
  const figure = append(byId("histogram-charts"), "figure");
  append(figure, "h3", bars.name);
  append(figure, "p", remark, "remark");
  const unit = bars.is_time ? "s" : "";
  // A bar of one whole number stands over it. Any other starts at its edge.
  const offset = !bars.is_time && bars.width === 1 ? 0 : bars.width / 2;
  const middles = bars.shares.map((_, index) => bars.low + index * bars.width + offset);
  const options = {
    height: 200,
    scales: {
      x: { time: false, range: /** @type {uPlot.Range.MinMax} */ ([middles[0] - bars.width, middles[middles.length - 1] + bars.width]) },
      y: { range: /** @type {uPlot.Range.MinMax} */ ([0, 1.05 * Math.max(...bars.shares)]) },
    },
    axes: [{ ...axisOf(unit), space: 70 }, axisOf("%")],
    cursor: { drag: { x: false } },
    series: /** @type {uPlot.Series[]} */ ([
      { label: "from", value: (_, middle) => (middle == null ? "" : quantity(unit, middle - offset)) },
      {
        label: "share",
        fill: COLOURS[0],
        width: 0,
        points: { show: false },
        paths: uPlot.paths.bars?.({ size: [0.9, 60] }),
        value: (_, share) => (share == null ? "" : quantity("%", share)),
      },
    ]),
  };
  draw(append(figure, "div"), options, [middles, bars.shares]);
}

/**
 * What to draw of `course` between two times in seconds: times, values, highs and lows. Every event
 * is a step if there is room for that, and otherwise periods have their means and extremes.
 * @param {Course} course @param {Courses} history @param {{min: number, max: number}} view
 * @returns {(number | null)[][]}
 */
function columnsOf({ period, times, values, lows, highs }, history, { min, max }) {
  /** @param {number} index @returns {number} */
  const start = (index) => (index >= values.length ? history.to : period === null ? times[index] : history.from + index * period) / 1e9;
  const visible = values.map((_, index) => index).filter((index) => start(index + 1) >= min && start(index) <= max);
  /** @type {(number | null)[][]} */
  const rows = [];
  if (visible.length <= MOST_STEPS) {
    for (const index of visible) {
      const time = Math.max(min, start(index));
      if (period !== null) rows.push([time, values[index], highs[index], lows[index]]);
      // What came and went within one instant is a spike of no width.
      else if (start(index) < min) rows.push([time, values[index], null, null]);
      else for (const value of [...new Set([values[index], highs[index], lows[index]])].reverse()) rows.push([time, value, null, null]);
    }
  } else {
    const width = (max - min) / PERIODS;
    const periods = Array.from({ length: PERIODS }, (_, place) => [min + place * width, 0, -Infinity, Infinity]);
    for (const index of visible) {
      const [from, to] = [start(index), start(index + 1)];
      const first = Math.min(Math.max(0, Math.floor((from - min) / width)), PERIODS - 1);
      for (let place = first; place === first || (place < PERIODS && periods[place][0] < to); place++) {
        const [begin, mean, high, low] = periods[place];
        const share = Math.max(0, Math.min(to, begin + width) - Math.max(from, begin)) / width;
        const hasExtremes = period !== null || (place === first && from >= min);
        const [top, bottom] = hasExtremes ? [highs[index], lows[index]] : [values[index], values[index]];
        periods[place] = [begin, mean + share * values[index], Math.max(high, top), Math.min(low, bottom)];
      }
    }
    rows.push(...periods);
  }
  rows.push([max, ...(rows.at(-1) ?? [0, null, null, null]).slice(1)]);
  return [0, 1, 2, 3].map((column) => rows.map((row) => row[column]));
}

/** @param {Courses} history @param {string | null} command @returns {void} */
function drawHistory(history, command) {
  const whole = { min: history.from / 1e9, max: Math.max(history.to, history.from + 1) / 1e9 };
  let view = whole;
  /** @type {uPlot[]} */
  const charts = [];

  /** @param {number} min @param {number} max @returns {void} */
  function zoom(min, max) {
    view = { min: Math.max(min, whole.min), max: Math.min(Math.max(max, min + 1e-9), whole.max) };
    charts.forEach((chart, index) => chart.setData(/** @type {uPlot.AlignedData} */ (columnsOf(history.series[index], history, view))));
    const decimals = Math.min(9, Math.max(0, 3 - Math.floor(Math.log10(view.max - view.min))));
    const [from, to] = [Math.floor(view.min * 10 ** decimals), Math.ceil(view.max * 10 ** decimals)].map((time) =>
      (time / 10 ** decimals).toFixed(decimals),
    );
    byId("window").textContent = `${from} s to ${to} s`;
    const replication = history.replication > 0 ? ` --trace-replication ${history.replication}` : "";
    byId("rerun").textContent =
      command === null
        ? `sim.trace(Trace::history().from(${from}.secs()).to(${to}.secs()));`
        : `${command}${replication} --trace-from ${from}s --trace-to ${to}s --html window.html`;
  }

  const stepped = uPlot.paths.stepped?.({ align: 1 });

  /** @param {Course} course @returns {void} */
  function addChart(course) {
    const figure = append(byId("history-charts"), "figure");
    append(figure, "h3", course.name);
    const [lowest, highest] = [Math.min(0, ...course.lows), Math.max(...course.highs)];
    /** @type {uPlot.Series} */
    const line = { paths: stepped, points: { show: false }, value: (_, value) => (value == null ? "" : rounded(value)) };
    const bounds = ["highest", "lowest"].map((label) => ({ ...line, label, stroke: `${COLOURS[0]}30`, width: 1 }));
    /** @type {Omit<uPlot.Options, "width">} */
    const options = {
      height: 110,
      padding: [8, 30, 0, 0],
      // A fixed range, so that a window can be compared with the whole.
      scales: { x: { time: false, range: () => [view.min, view.max] }, y: { range: [lowest, highest > lowest ? highest : lowest + 1] } },
      axes: [
        { ...AXIS, size: 28, space: 110, values: (_, ticks) => ticks.map((tick) => `${rounded(tick, 15)} s`) },
        { ...AXIS, space: 22 },
      ],
      cursor: { sync: { key: "history" }, drag: { setScale: false }, bind: { dblclick: () => () => (zoom(whole.min, whole.max), null) } },
      series: [
        { label: "time", value: (_, time) => (time == null ? "" : `${rounded(time, 15)} s`) },
        { ...line, label: "value", stroke: COLOURS[0], width: 1.5 },
        ...bounds,
      ],
      bands: [{ series: [2, 3], fill: `${COLOURS[0]}22` }],
      hooks: {
        setSelect: [
          (chart) => {
            const { left, width } = chart.select;
            const [min, max] = [left, left + width].map((position) => chart.posToVal(position, "x"));
            for (const other of charts) other.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
            if (width > 1) zoom(min, max);
          },
        ],
      },
    };
    charts.push(draw(append(figure, "div"), options, columnsOf(course, history, view)));
  }

  history.series.slice(0, FIRST_COURSES).forEach(addChart);
  byId("more").hidden = history.series.length <= FIRST_COURSES;
  byId("more").onclick = () => {
    history.series.slice(FIRST_COURSES).forEach(addChart);
    byId("more").hidden = true;
  };
  byId("thinned").hidden = history.series.every((course) => course.period === null);
  byId("zoom-reset").onclick = () => zoom(whole.min, whole.max);
  byId("zoom-out").onclick = () => zoom(view.min - 1.5 * (view.max - view.min), view.max + 1.5 * (view.max - view.min));
  zoom(whole.min, whole.max);
}

/**
 * @param {HTMLElement} parent @param {string} label @param {string[]} options @param {number} chosen
 * @param {(index: number) => void} choose @returns {void}
 */
function appendChoice(parent, label, options, chosen, choose) {
  const select = append(append(parent, "label", label), "select");
  for (const option of options) append(select, "option", option);
  select.selectedIndex = chosen;
  select.onchange = () => choose(select.selectedIndex);
}

/** @param {HTMLElement} holder @param {Sweep} sweep @param {View} view @returns {void} */
function drawCurves(holder, { factors, metrics }, view) {
  const { name, values } = factors[view.along];
  const isNumeric = values.every((value) => value.trim() !== "" && Number.isFinite(Number(value)));
  const positions = values.map((value, index) => (isNumeric ? Number(value) : index));
  const order = values.map((_, index) => index).sort((a, b) => positions[a] - positions[b]);
  const xs = order.map((index) => positions[index]);
  const levels = view.lines === null ? [""] : factors[view.lines].values.slice(0, MOST_LINES);
  const unit = metrics[view.metrics[0]]?.unit ?? "";

  /** @type {(number | null)[][]} */
  const data = [xs];
  /** @type {uPlot.Series[]} */
  const series = [{ label: name, value: (_, x) => values[positions.indexOf(x)] ?? "" }];
  /** @type {uPlot.Band[]} */
  const bands = [];
  view.metrics.forEach((metricIndex, metricPlace) => {
    const metric = metrics[metricIndex];
    levels.forEach((level, levelPlace) => {
      const points = order.map((place) =>
        factors.reduce((point, factor, axis) => point * factor.values.length + (axis === view.along ? place : axis === view.lines ? levelPlace : view.at[axis]), 0),
      );
      /** @param {number} sign @returns {(number | null)[]} */
      const shifted = (sign) =>
        points.map((point) => {
          const mean = metric.means[point];
          return mean === null ? null : mean + sign * (metric.half_widths[point] ?? 0);
        });
      const colour = COLOURS[(view.lines === null ? metricPlace : levelPlace) % COLOURS.length];
      const label = [view.metrics.length > 1 || view.lines === null ? metric.name : "", level].filter(Boolean).join(", ");
      const bound = { class: "bound", stroke: "transparent", points: { show: false } };
      bands.push({ series: [series.length + 1, series.length + 2], fill: `${colour}2e` });
      data.push(shifted(0), shifted(1), shifted(-1));
      series.push(
        {
          label,
          stroke: colour,
          width: 2,
          dash: view.lines === null ? [] : DASHES[metricPlace % DASHES.length],
          points: { show: xs.length <= 60, size: 6, fill: colour },
          value: (_, mean, __, index) => {
            if (mean == null || index == null) return "";
            const half = metric.half_widths[points[index]];
            return quantity(metric.unit, mean) + (half ? ` ± ${rounded(half * scaleOf(metric.unit, Math.abs(mean))[0], 2)}` : "");
          },
        },
        bound,
        bound,
      );
    });
  });
  const limit = metrics[view.metrics[0]]?.limit ?? null;
  if (limit !== null) {
    data.push(xs.map(() => limit));
    series.push({ label: "goal", stroke: "#d6542a", dash: DASHES[1], points: { show: false }, value: () => quantity(unit, limit) });
  }
  // In a search, an overloaded point would flatten all those near the goal.
  const ceiling = limit ? 4 * limit : Infinity;
  const margin = 0.06 * (xs[xs.length - 1] - xs[0] || 1);
  /** @type {uPlot.Axis} */
  const ticks = { splits: () => xs, values: (_, shown) => shown.map((x) => values[positions.indexOf(x)]) };
  /** @type {Omit<uPlot.Options, "width">} */
  const options = {
    height: 290,
    scales: {
      x: { time: false, range: [xs[0] - margin, xs[xs.length - 1] + margin] },
      y: { range: (_, min, max) => [Math.min(0, 1.05 * min), max > 0 ? Math.min(1.05 * max, Math.max(ceiling, 2 * min)) : 1] },
    },
    axes: [{ ...AXIS, label: name, ...(isNumeric && xs.length > 8 ? {} : ticks) }, { ...axisOf(unit), size: 70 }],
    cursor: { drag: { x: false }, points: { show: false } },
    legend: { markers: { dash: (_, index) => (series[index].dash?.length ? "dashed" : "solid") } },
    series,
    bands,
    hooks: {
      // A line that is switched off takes its band with it.
      setSeries: [(chart, index, { show }) => index !== null && index % 3 === 1 && index + 2 < series.length && [1, 2].forEach((step) => chart.setSeries(index + step, { show }))],
    },
  };
  draw(holder, options, data);
}

/** @param {Sweep} sweep @param {View} view @returns {void} */
function drawSweepChart(sweep, view) {
  const figure = append(byId("sweep-charts"), "figure");
  const [heading, controls, holder] = [append(figure, "h3"), append(figure, "div", "", "controls"), append(figure, "div")];
  const [factorNames, metricNames] = [sweep.factors, sweep.metrics].map((list) => list.map(({ name }) => name));
  const first = view.metrics;

  /** @param {Partial<View>} change @returns {void} */
  function update(change) {
    view = { ...view, ...change };
    if (view.lines === view.along) view.lines = null;
    const isAsFirst = view.metrics.join() === first.join();
    heading.textContent = (isAsFirst && view.title) || view.metrics.map((index) => metricNames[index]).join(", ");
    controls.replaceChildren();
    const group = first.length === 1 ? [] : [`(${first.length} metrics)`];
    appendChoice(controls, "metric", [...group, ...metricNames], isAsFirst && group.length ? 0 : group.length + view.metrics[0], (index) =>
      update({ metrics: index < group.length ? first : [index - group.length] }),
    );
    if (factorNames.length > 1) {
      appendChoice(controls, "along", factorNames, view.along, (along) => update({ along, lines: along === view.lines ? view.along : view.lines }));
      appendChoice(controls, "lines", ["(one)", ...factorNames], (view.lines ?? -1) + 1, (index) => update({ lines: index > 0 ? index - 1 : null }));
    }
    sweep.factors.forEach(({ name, values }, axis) => {
      if (axis === view.along || axis === view.lines) return;
      appendChoice(controls, name, values, view.at[axis], (index) => update({ at: view.at.with(axis, index) }));
    });
    drawCurves(holder, sweep, view);
  }
  update({});
}

/** @type {Data} */
const results = JSON.parse(byId("data").textContent ?? "");
const { command, histograms, history: courses, sweep } = results;
histograms?.forEach(({ bars, remark }) => drawHistogram(bars, remark));
if (courses) drawHistory(courses, command);
sweep?.charts.forEach((view) => drawSweepChart(sweep, view));
