// Draws the tails and the schedules. It follows `page.js`, whose helpers it uses.
/* global AXIS, COLOURS, DASHES, append, byId, draw, logAxisOf, quantity, results, rounded */

/**
 * @typedef {{is_time: boolean, values: number[], shares: number[]}} Tail
 * @typedef {{title: string, lines: {label: string, tail: Tail}[]}} TailChart
 * @typedef {[time: number, job: number]} Mark
 * @typedef {[start: number, end: number, job: number, isSetup: boolean]} Turn
 * @typedef {{name: string, turns: Turn[], preemptions: Mark[]}} Lane
 * @typedef {{from: number, to: number, jobs: string[], lanes: Lane[], arrivals: Mark[], misses: Mark[]}} Schedule
 * @typedef {{from: number, to: number, charts: {title: string, schedule: Schedule}[]}} Gantt
 */

const LANE_HEIGHT = 26;
const SETUP_COLOUR = "#b8c1cb";

/** @param {TailChart} chart @returns {void} */
function drawTails({ title, lines }) {
  const values = lines.flatMap(({ tail }) => tail.values.filter((value) => value > 0));
  if (values.length === 0) return;
  const figure = append(byId("tail-charts"), "figure");
  append(figure, "h3", title);
  const unit = lines[0].tail.is_time ? "s" : "";
  // What nearly all reach says nothing of the tail, and would squeeze it.
  const starts = lines.map(({ tail }) => tail.values[tail.shares.findLastIndex((share) => share >= 0.9)] ?? Infinity);
  const left = 10 ** Math.floor(Math.log10(Math.max(Math.min(...starts), Math.min(...values)) / 1.1));
  const right = 1.3 * Math.max(...values);
  const bottom = 10 ** Math.floor(Math.log10(Math.min(0.1, ...lines.map(({ tail }) => tail.shares.at(-1) ?? 1))));
  // Each line comes in from the left edge, and leaves through the bottom.
  /** @type {uPlot.AlignedData[]} */
  const tables = lines.map(({ tail }) => {
    const first = tail.values.findIndex((value) => value > left);
    if (first < 0) return [[], []];
    const [xs, shares] = [tail.values.slice(first), tail.shares.slice(first)];
    return [[left, ...xs, 1.0001 * xs[xs.length - 1]], [shares[0], ...shares, bottom / 2]];
  });
  /** @type {Omit<uPlot.Options, "width">} */
  const options = {
    height: 290,
    padding: [10, 24, 0, 0],
    scales: {
      x: { time: false, distr: 3, range: () => [left, right] },
      y: { distr: 3, range: () => [bottom, 1] },
    },
    axes: [logAxisOf(unit, right / left), { ...logAxisOf("%", 1 / bottom), size: 80 }],
    cursor: { drag: { x: false } },
    series: [
      { label: "value", value: (_, value) => (value == null ? "" : quantity(unit, value)) },
      ...lines.map(({ label, tail }, index) => {
        /** @type {uPlot.Series} */
        const line = {
          label,
          stroke: COLOURS[index % COLOURS.length],
          dash: DASHES[Math.floor(index / COLOURS.length) % DASHES.length],
          width: 2,
          spanGaps: true,
          paths: uPlot.paths.stepped?.({ align: -1 }),
          points: { show: false },
          value: (plot, _, __, place) => (place == null ? "" : quantity("%", tail.shares[tail.values.findIndex((x) => x >= plot.data[0][place])] ?? 0)),
        };
        return line;
      }),
    ],
  };
  draw(append(figure, "div"), options, /** @type {(number | null)[][]} */ (uPlot.join(tables)));
}

/** The level of each turn within its lane, such that none overlap. @param {Turn[]} turns @returns {number[]} */
function levelsOf(turns) {
  /** @type {number[]} */
  const ends = [];
  return turns.map(([start, end]) => {
    const free = ends.findIndex((busyUntil) => busyUntil <= start);
    const level = free < 0 ? ends.length : free;
    ends[level] = end;
    return level;
  });
}

/**
 * Paints the row of marks, and under it a row for each lane. Times are in nanoseconds.
 * @param {uPlot} plot @param {Schedule} schedule @param {number[][]} levels @param {(job: string) => string} colourOf
 * @returns {void}
 */
function paintSchedule(plot, { jobs, lanes, arrivals, misses }, levels, colourOf) {
  const { ctx, bbox } = plot;
  const [pixel, row] = [uPlot.pxRatio, bbox.height / (lanes.length + 1)];
  /** @param {number} time @returns {number} */
  const x = (time) => Math.min(Math.max(plot.valToPos(time / 1e9, "x", true), bbox.left - 20 * pixel), bbox.left + bbox.width + 20 * pixel);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  Object.assign(ctx, { font: `${12 * pixel}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
  lanes.forEach(({ turns, preemptions }, lane) => {
    const [top, height] = [bbox.top + (lane + 1.1) * row, 0.8 * row];
    const level = height / (1 + Math.max(0, ...levels[lane]));
    turns.forEach(([start, end, job, isSetup], index) => {
      const [left, width, y] = [x(start), x(end) - x(start), top + levels[lane][index] * level];
      ctx.fillStyle = isSetup ? SETUP_COLOUR : colourOf(jobs[job]);
      ctx.fillRect(left, y, width > 4 * pixel ? width - pixel : width, level);
      const label = jobs[job].slice(jobs[job].lastIndexOf(".") + 1);
      ctx.fillStyle = "#fff";
      if (!isSetup && level > 12 * pixel && width > 8 * pixel * label.length) ctx.fillText(label, left + width / 2, y + level / 2);
    });
    ctx.fillStyle = "#000";
    for (const [time] of preemptions) ctx.fillRect(x(time) - 2 * pixel, top - 2 * pixel, 2 * pixel, height + 4 * pixel);
  });
  for (const [symbol, marks, place] of /** @type {const} */ ([["▼", arrivals, 0.75], ["✕", misses, 0.3]])) {
    for (const [time, job] of marks) {
      ctx.fillStyle = colourOf(jobs[job]);
      ctx.fillText(symbol, x(time), bbox.top + place * row);
    }
  }
  ctx.restore();
}

/** What is under the cursor. @param {uPlot} plot @param {Schedule} schedule @returns {string} */
function describeCursor(plot, { jobs, lanes, arrivals, misses }) {
  const { left = -1, top = -1 } = plot.cursor;
  if (left < 0) return "";
  const [before, time, after] = [left - 5, left, left + 5].map((position) => 1e9 * plot.posToVal(position, "x"));
  const lane = lanes[Math.floor(plot.posToVal(top, "y")) - 1];
  /** @param {Mark[]} marks @param {string} what @returns {string[]} */
  const near = (marks, what) => marks.filter(([at]) => before <= at && at <= after).map(([at, job]) => `${jobs[job]} ${what} at ${at / 1e9} s`);
  const turns = lane?.turns
    .filter(([start, end]) => start <= time && time < end)
    .map(([start, end, job, isSetup]) => `${isSetup ? "switch to " : ""}${jobs[job]} from ${start / 1e9} s, for ${quantity("s", (end - start) / 1e9)}`);
  return (turns ?? [...near(misses, "missed its deadline"), ...near(arrivals, "arrived")]).slice(0, 2).join("; ");
}

/** @param {Gantt} gantt @returns {void} */
function drawGantt({ from, to, charts }) {
  const whole = [Math.min(...charts.map(({ schedule }) => schedule.from)), Math.min(...charts.map(({ schedule }) => schedule.to))].map((time) => time / 1e9);
  let view = [from / 1e9, Math.max(to, from + 1) / 1e9];
  /** @param {string} job @returns {string} */
  const classOf = (job) => job.replace(/#[^#]*$/, "");
  const classes = [...new Set(charts.flatMap(({ schedule }) => schedule.jobs.map(classOf)))].sort();
  const colours = new Map(classes.map((name, index) => [name, COLOURS[index % COLOURS.length]]));
  for (const [name, colour] of [...colours].slice(0, 40)) {
    const entry = append(byId("gantt-legend"), "span");
    append(entry, "i").style.background = colour;
    entry.append(name);
    entry.after(" ");
  }
  /** @param {string} job @returns {string} */
  const colourOf = (job) => colours.get(classOf(job)) ?? SETUP_COLOUR;

  /** @param {number} min @param {number} max @returns {void} */
  function zoom(min, max) {
    const width = Math.max(1e-9, Math.min(max - min, whole[1] - whole[0]));
    const start = Math.max(whole[0], Math.min(min, whole[1] - width));
    view = [start, start + width];
    for (const plot of drawn) plot.setData([view, [null, null]]);
  }

  const names = charts.flatMap(({ schedule }) => schedule.lanes.map(({ name }) => name.length));
  const drawn = charts.map(({ title, schedule }) => {
    const figure = append(byId("gantt-charts"), "figure");
    append(figure, "h3", title);
    const rows = ["", ...schedule.lanes.map(({ name }) => name)];
    const levels = schedule.lanes.map(({ turns }) => levelsOf(turns));
    /** @type {Omit<uPlot.Options, "width">} */
    const options = {
      height: 36 + LANE_HEIGHT * rows.length,
      padding: [4, 30, 0, 0],
      scales: { x: { time: false, range: () => [view[0], view[1]] }, y: { dir: -1, range: () => [0, rows.length] } },
      axes: [
        { ...AXIS, size: 32, space: 110, values: (_, ticks) => ticks.map((tick) => `${rounded(tick, 15)} s`) },
        { ...AXIS, size: 24 + 7 * Math.min(30, Math.max(...names)), grid: { show: false }, splits: () => rows.map((_, row) => row + 0.5), values: () => rows },
      ],
      cursor: { y: false, drag: { setScale: false }, bind: { dblclick: () => () => (zoom(whole[0], whole[1]), null) } },
      series: [{}, {}],
      hooks: {
        draw: [(plot) => paintSchedule(plot, schedule, levels, colourOf)],
        setCursor: [(plot) => void (byId("gantt-readout").textContent = describeCursor(plot, schedule))],
        setSelect: [
          (plot) => {
            const { left, width } = plot.select;
            plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
            if (width > 1) zoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
          },
        ],
      },
    };
    return draw(append(figure, "div"), options, [view, [null, null]]);
  });
  /** Moves each end by so many widths. @param {number} start @param {number} end @returns {() => void} */
  const move = (start, end) => () => zoom(view[0] + start * (view[1] - view[0]), view[1] + end * (view[1] - view[0]));
  byId("gantt-earlier").onclick = move(-0.75, -0.75);
  byId("gantt-later").onclick = move(0.75, 0.75);
  byId("gantt-out").onclick = move(-1, 1);
  byId("gantt-all").onclick = () => zoom(whole[0], whole[1]);
}

results.tails?.forEach(drawTails);
if (results.gantt) drawGantt(results.gantt);
