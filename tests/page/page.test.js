// Opens real pages in headless Chromium. SOJOURN names the command, and CHROMIUM the browser if it is not on PATH.
import assert from "node:assert/strict";
import { execFileSync, execSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const sojourn = resolve(process.env.SOJOURN ?? join(import.meta.dirname, "../../target/debug/sojourn"));
const folder = mkdtempSync(join(tmpdir(), "sojourn-page-"));
const onPath = process.env.PATH.split(delimiter).map((place) => join(place, "chromium")).find(existsSync);
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? onPath,
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"],
});
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

// A job arrives every 10 s and computes for 1 s. At 50,005 s, 30 short ones come at once.
writeFileSync(join(folder, "crowd.csv"), "arrival,burst\n" + "50005,1ms\n".repeat(30));
writeFileSync(
  join(folder, "long.toml"),
  `model = "computer"
   run.duration = "100000s"
   jobs.steady = { interarrival = "10s", burst = "1s" }
   jobs.crowd = { trace = "crowd.csv" }`,
);

/** Opens a page with no network, and fails the test if it raises an error or asks for anything. */
async function open(context, name) {
  const page = await browser.newPage({ offline: true, viewport: { width: 1180, height: 900 } });
  const troubles = [];
  page.on("pageerror", (error) => troubles.push(error.message));
  page.on("console", (message) => message.type() === "error" && troubles.push(message.text()));
  page.on("dialog", (dialog) => troubles.push(dialog.message()));
  await page.goto(pathToFileURL(join(folder, name)).href);
  page.on("request", (request) => troubles.push(request.url()));
  context.after(() => assert.deepEqual(troubles, []));
  return page;
}

function pageOf(context, ...words) {
  execFileSync(sojourn, [...words, "--html", "page.html"], { cwd: folder });
  return open(context, "page.html");
}

/** What the chart under `title` draws: its columns, the range of its axis, and whether its canvas has colour. */
function chart(page, title) {
  /* global plots */
  return page.evaluate((title) => {
    const [, plot] = [...plots].find(([holder]) => holder.parentElement.querySelector("h3").textContent === title);
    const pixels = plot.ctx.getImageData(0, 0, plot.ctx.canvas.width, plot.ctx.canvas.height).data;
    const isDrawn = pixels.some((red, index) => index % 4 === 0 && pixels[index + 3] > 200 && pixels[index + 2] - red > 100);
    return { data: plot.data, range: [plot.scales.x.min, plot.scales.x.max], isDrawn };
  }, title);
}

async function drag(page, from, to, charts = "#history-charts") {
  const over = page.locator(`${charts} .u-over`).first();
  await over.scrollIntoViewIfNeeded();
  const box = await over.boundingBox();
  await page.mouse.move(box.x + from * box.width, box.y + box.height / 2);
  await page.mouse.down();
  await page.mouse.move(box.x + to * box.width, box.y + box.height / 2, { steps: 3 });
  await page.mouse.up();
}

test("the answer comes first, and the star's centre is the hot spot", async (context) => {
  const page = await pageOf(context, "run", "star", "--replications", "3");
  const sections = await page.locator("h2").allTextContents();
  assert.deepEqual(sections, ["Summary", "Busiest parts", "Time by state", "Tables", "Load over time", "Hot spots", "Scenario"]);
  assert.equal(await page.locator(".lead b").textContent(), "node.0.cpu");
  assert.ok(!(await page.locator("#busiest-parts td").allTextContents()).includes("network"));
  assert.match(await page.locator("#tables").textContent(), /±/);
  assert.deepEqual([await page.locator("svg circle").count(), await page.locator("svg polygon").count()], [4, 6]);
  assert.match(await page.locator("svg circle").last().textContent(), /node\.0\.cpu/);
  await page.click("#more");
  assert.ok((await page.locator("#history-charts canvas").count()) > 20);
});

test("a thinned run keeps its peak, and the page's own command shows single events", async (context) => {
  const page = await pageOf(context, "run", "long.toml");
  assert.ok((await chart(page, "jobs.steady.response")).isDrawn);
  const whole = await chart(page, "cpu_wait: length");
  assert.equal(Math.max(...whole.data[2]), 30);

  await drag(page, 0.48, 0.52);
  const [from, to] = (await chart(page, "cpu.user: level")).range;
  assert.ok(Math.abs(from - 48000) < 300 && Math.abs(to - 52000) < 300, `${from} to ${to}`);
  const command = await page.locator("#rerun").textContent();
  await page.click("#zoom-reset");
  assert.deepEqual((await chart(page, "cpu.user: level")).range, [0, 100000]);

  execSync(command, { cwd: folder, env: { PATH: dirname(sojourn) + delimiter + process.env.PATH } });
  const window = await open(context, "window.html");
  assert.ok(await window.locator("#thinned").isHidden());
  // Twice, to some 24 s around the crowd.
  for (const reach of [200, 12]) {
    const [start, end] = (await chart(window, "cpu.user: level")).range;
    await drag(window, (50005 - reach - start) / (end - start), (50005 + reach - start) / (end - start));
  }
  const { data, isDrawn } = await chart(window, "cpu.user: level");
  const steps = new Map(data[0].map((time, index) => [time, data[1][index]]));
  assert.deepEqual([50000, 50001, 50005, 50005.03, 50010, 50011].map((time) => steps.get(time)), [1, 0, 1, 0, 1, 0]);
  assert.ok(isDrawn);
  await window.locator("#history-charts .u-over").first().dblclick();
  assert.ok((await chart(window, "cpu.user: level")).range[1] > 51000);
});

test("a comparison stacks its schedules, overlays its tails and draws where the time goes", async (context) => {
  // `long` runs from 0 to 3 s. `short` comes at 1 s and needs 1 s: it waits 2 s, or preempts.
  writeFileSync(
    join(folder, "two.toml"),
    `model = "computer"
     run.duration = "99s"
     jobs.long = { period = "10s", burst = "3s" }
     jobs.short = { period = "10s", offset = "1s", burst = "1s", priority = 1, deadline = "2s" }`,
  );
  const page = await pageOf(context, "compare", "two.toml", "--vary", "cpu.policy=fcfs,priority-preemptive", "--schedule", "--trace-to", "10s", "--breakdown");
  assert.deepEqual((await page.locator("h2").allTextContents()).slice(0, 5), ["Summary", "Schedule", "Tails", "Where the time goes", "Differences"]);
  assert.ok((await page.locator("#summary table").last().boundingBox()).y < 500);

  const pointAt = async (index, share) => {
    const over = page.locator("#gantt-charts .u-over").nth(index);
    const { width, height } = await over.boundingBox();
    await over.hover({ position: { x: share * width, y: 0.75 * height } });
    return page.locator("#gantt-readout").textContent();
  };
  assert.equal(await pointAt(0, 0.15), "jobs.long#1 from 0 s, for 3 s");
  assert.equal(await pointAt(1, 0.15), "jobs.short#1 from 1 s, for 1 s");
  await drag(page, 0.1, 0.4, "#gantt-charts");
  const { range, isDrawn } = await chart(page, "cpu.policy=priority-preemptive");
  assert.ok(isDrawn && Math.abs(range[0] - 1) < 0.05 && Math.abs(range[1] - 4) < 0.05, `${range}`);
  await page.click("#gantt-all");
  assert.deepEqual((await chart(page, "cpu.policy=fcfs")).range, [0, 10]);

  const { data } = await chart(page, "jobs.short.response");
  const longest = (shares) => data[0][shares.findLastIndex((share) => share === 1)];
  assert.deepEqual([longest(data[1]), longest(data[2])], [3, 1]);
  const pieces = page.locator("#where-the-time-goes table", { hasText: "jobs.short, all requests" }).locator("i");
  assert.deepEqual(await pieces.evaluateAll((all) => all.map(({ title, style }) => `${title}, ${style.width}`)), [
    "cpu, wait: 2 s, 66.67%",
    "cpu, service: 1 s, 33.33%",
    "cpu, service: 1 s, 33.33%",
  ]);
});

test("sweep curves have bands, and follow the controls", async (context) => {
  const page = await pageOf(context, "sweep", "long.toml", "--set", "run.duration=1000s", "--set", "jobs.crowd=", "--replications", "5",
    "--set", "jobs.steady.burst=exp(1s)", "--vary", "cpu.speed=4,1,2", "--vary", "jobs.steady.loops=1,2", "--metric", "cpu.user");
  const { data, isDrawn } = await chart(page, "cpu.user");
  const [speeds, means, highs, lows] = data;
  assert.deepEqual(speeds, [1, 2, 4]);
  assert.ok(isDrawn && Math.abs(means[0] / means[2] - 4) < 1e-3 && means.every((mean, index) => lows[index] < mean && mean < highs[index]));
  await page.getByLabel("along").selectOption("jobs.steady.loops");
  const turned = (await chart(page, "cpu.user")).data;
  assert.deepEqual([turned[0], turned[1][0]], [[1, 2], means[2]]);
});

test("a search opens with its answer, and draws its goal through the points that it tried", async (context) => {
  const page = await pageOf(context, "find", "long.toml", "--set", "run.duration=1005s", "--set", "jobs.crowd=",
    "--vary", "cpu.speed=1..20", "--goal", "jobs.steady.response.mean<=150ms");
  assert.match(await page.locator(".lead").textContent(), /^cpu.speed=7 meets/);
  const { data, isDrawn } = await chart(page, "jobs.steady.response.mean");
  assert.ok(isDrawn && data[0].includes(6) && data[0].length < 10 && data.at(-1).every((limit) => limit === 0.15));
});

test("names stay text", async (context) => {
  const name = "</script><img src=x onerror=alert(1)><!--";
  writeFileSync(
    join(folder, "names.toml"),
    `model = "computer"
     description = "${name}"
     run.duration = "100s"
     jobs."${name}" = { users = 1, think = "exp(9s)", burst = "1s" }
     sweep.vary.speed = [{ label = "${name}" }, { label = "=1+1", set = { cpu.speed = 2 } }]`,
  );
  for (const verb of ["run", "sweep", "compare"]) {
    const page = await pageOf(context, verb, "names.toml", ...(verb === "sweep" ? [] : ["--schedule", "--breakdown"]));
    assert.deepEqual([await page.title(), await page.locator("img").count()], [name, 0]);
    assert.ok((await page.locator("td").allTextContents()).some((text) => text.includes(name)));
    assert.ok((await page.locator(verb === "compare" ? ".interval" : "canvas").count()) > 0);
  }
});

test("a fit draws its distributions over the values, and a heading stays text", async (context) => {
  // The quantiles of an exponential with a mean of 1 ms, in a scrambled order.
  const values = Array.from({ length: 1009 }, (_, index) => -Math.log((((index * index * index) % 1009) + 0.5) / 1009));
  writeFileSync(join(folder, "times.csv"), `<b>cpu</b> (ms)\n${values.join("\n")}\n`);
  const page = await pageOf(context, "fit", "times.csv");
  assert.equal(await page.textContent("h1"), "times.csv, <b>cpu</b> (ms)");
  const body = await chart(page, "Share of the values in each bar, up to p99");
  assert.ok(body.isDrawn && Math.abs(body.data[1].reduce((sum, share) => sum + share) - 0.995) < 0.01);
  const tail = await chart(page, "Share of the values above each limit");
  assert.ok(tail.isDrawn && Math.abs(tail.data[1][0] - 0.5) < 0.01 && Math.abs(tail.data[2][0] - 0.5) < 0.05);
});
