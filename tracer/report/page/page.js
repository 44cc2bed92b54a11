"use strict";
// Text from the log reaches the document only as text nodes, and a canvas only through fillText.

const DATA = JSON.parse(document.getElementById("data").textContent);
const KINDS = {
  hit: "hits", signal: "signals", function: "functions", failed: "failed calls", call: "calls", other: "others",
};
const ROWS_AT_ONCE = 300, LANE_HEIGHT = 22, AXIS_WIDTH = 130, NEAR_PIXELS = 12;
const SPAN_HEIGHT = 17, SPAN_ROWS_A_LANE = 24, SPAN_ROWS = 400;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

function table(columns, body) {
  const heads = columns.map(name =>
    make("th", { className: name[0] === ">" ? "number" : "" }, name.replace(">", "")));
  const whole = make("table", {}, make("thead", {}, make("tr", {}, ...heads)), body);
  return make("div", { className: "scrolling" }, whole);
}

function row(columns, cells) {
  return make("tr", {}, ...cells.map((cell, index) =>
    make("td", { className: columns[index][0] === ">" ? "number" : "" }, cell)));
}

function nearest(items, distance) {
  return items.reduce((best, item) => (!best || distance(item) < distance(best) ? item : best), null);
}

// Gives each lane its `top` and `middle`, and each function its `top`, in pixels. Returns the height.
function layOut(lanes, spans) {
  const byLane = lanes.map((_, index) => spans.filter(span => span.lane === index));
  const most = Math.min(SPAN_ROWS_A_LANE, Math.floor(SPAN_ROWS / byLane.filter(own => own.length).length));
  return lanes.reduce((top, lane, index) => {
    const own = byLane[index].sort((a, b) => a.time - b.time || a.depth - b.depth);
    const depths = [...new Set(own.map(span => span.depth))].sort((a, b) => a - b).slice(0, most), ends = [];
    for (const span of own) {
      // Coroutines overlap at one depth, so a span goes down to the first free row.
      let level = depths.includes(span.depth) ? depths.indexOf(span.depth) : most - 1;
      while (level < most - 1 && ends[level] > span.time + 2e-6) level++;
      ends[level] = span.time + span.duration;
      span.top = top + 2 + level * SPAN_HEIGHT;
    }
    Object.assign(lane, { top, middle: top + ends.length * SPAN_HEIGHT + LANE_HEIGHT / 2 });
    return lane.middle + LANE_HEIGHT / 2;
  }, 0);
}

class RunView {
  constructor(run, root) {
    this.run = run;
    const lanes = new Map(run.lanes.map((lane, index) => [lane.tid, index]));
    this.entries = run.entries.map(([time, tid, kind, text, duration, stack, before, plot, span]) => ({
      time, tid, kind, duration, before, plot, depth: span?.[0], overhead: span?.[1],
      text: run.texts[text], stack: run.stacks[stack], lane: lanes.get(tid) ?? lanes.get("0"),
    }));
    const end = Math.max(run.seconds, 1e-6);
    this.whole = this.range = { min: 0, max: end * 1.01 };
    this.charts = [];
    this.chosen = null;
    this.matching = this.entries;
    this.main = make("main");
    this.details = make("aside", { id: "details" });
    root.append(...this.heading(), make("div", { className: "columns" }, this.main, this.details));
    run.plots.forEach((plot, index) => this.addPlot(plot, index));
    this.addLanes();
    this.addRecords();
    run.tables.forEach(content => this.addTable(content));
    this.filter();
    this.choose(this.entries.findLast(entry => entry.kind === "hit"));
  }

  heading() {
    const { title, about, started, warnings, summarised } = this.run;
    document.title = `${title} - pytrace report`;
    const when = new Date(1000 * started).toLocaleString();
    const parts = [make("h1", {}, title), make("p", { className: "faint" }, `${about}, ${when}`)];
    parts.push(...warnings.map(text => make("p", { className: "notice" }, `Warning: ${text}`)));
    if (summarised.length) {
      const text = `Summarised: ${summarised.join("; ")}. The commonest kinds are thinned out first, ` +
        "and search sees only what is listed. The tables and the lanes' shading count every record. " +
        "For more of one part, run pytrace-report with --since, --until, --pid or --name.";
      parts.push(make("p", { id: "summarised", className: "notice" }, text));
    }
    return parts;
  }

  // Charts

  addChart(title, hint, height, options, data, onClick) {
    const holder = make("div", { className: "chart" });
    this.main.append(make("h2", {}, title, make("span", { className: "faint" }, ` ${hint}`)), holder);
    const axis = { stroke: colour("faint"), grid: { stroke: colour("rule"), width: 1 }, ticks: { show: false } };
    const seconds = (_, marks) => marks.map(mark => `${+mark.toFixed(6)} s`);
    const chart = new uPlot({
      width: this.main.clientWidth,
      height: height + 40,
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false }, sync: { key: "time" } },
      series: [{}, options.series],
      scales: { x: { time: false, range: () => [this.range.min, this.range.max] }, y: options.scale },
      axes: [{ ...axis, size: 28, space: 90, values: seconds }, { ...axis, size: AXIS_WIDTH, ...options.axis }],
      hooks: {
        draw: [options.draw ?? (() => {}), chart => this.markChosen(chart)],
        setSelect: [chart => this.zoomToSelection(chart)],
      },
    }, data, holder);
    chart.over.addEventListener("click", event => {
      const box = chart.over.getBoundingClientRect();
      onClick(chart, event.clientX - box.left, event.clientY - box.top);
    });
    chart.over.addEventListener("dblclick", () => this.zoom(this.whole));
    this.charts.push(chart);
  }

  addPlot(plot, index) {
    const { labels, isScattered } = plot;
    const times = [...plot.times], values = [...plot.values];
    const short = label => (label?.length > 17 ? `${label.slice(0, 16)}…` : label);
    const number = value => (Math.abs(value) >= 1e12 ? value.toExponential(4) : `${+value.toPrecision(12)}`);
    const options = {
      series: {
        stroke: colour("hit"),
        width: 1.5,
        paths: isScattered ? () => null : uPlot.paths.stepped({ align: 1, extend: true }),
        points: { show: isScattered || times.length <= 200, size: 5, fill: colour("hit") },
      },
      scale: labels ? { range: [-0.5, labels.length - 0.5] } : {},
      axis: labels
        ? { splits: () => labels.map((_, at) => at), values: () => labels.map(short) }
        : { values: (_, marks) => marks.map(number) },
    };
    const hits = this.entries.filter(entry => entry.plot === index);
    const hint = `watch ${plot.id}${isScattered ? ", at several addresses" : ""}`;
    const height = Math.max(110, 16 * (labels?.length ?? 0));
    this.addChart(plot.title, hint, height, options, [times, values], (chart, x) =>
      this.choose(nearest(hits, hit => Math.abs(chart.valToPos(hit.time, "x") - x))));
  }

  addLanes() {
    const { lanes } = this.run, spans = this.entries.filter(entry => entry.kind === "function");
    const height = layOut(lanes, spans) || LANE_HEIGHT;
    const options = {
      series: { show: false },
      scale: { dir: -1, range: [0, height] },
      axis: {
        grid: { show: false },
        splits: () => lanes.map(lane => lane.top + LANE_HEIGHT / 2),
        values: () => lanes.map(lane => lane.name),
      },
      draw: chart => this.drawLanes(chart),
    };
    const data = [[this.whole.min, this.whole.max], [null, null]];
    const hint = "drag to zoom, double-click to see all" +
      (spans.length ? "; the bar under a function is the share that tracing added" : "");
    this.addChart("Threads", hint, height + 8, options, data, (chart, x, y) => {
      const level = chart.posToVal(y, "y"), lane = lanes.findLastIndex(each => each.top <= level);
      const outside = span => Math.max(
        chart.valToPos(span.time, "x") - x, x - chart.valToPos(span.time + span.duration, "x"), 0);
      const inRow = this.matching.filter(span => span.top <= level && level < span.top + SPAN_HEIGHT);
      if (inRow.length) return this.choose(nearest(inRow.filter(span => outside(span) < NEAR_PIXELS), outside));
      const distance = entry => Math.abs(chart.valToPos(entry.time, "x") - x);
      const near = this.matching.filter(entry => entry.lane === lane && distance(entry) < NEAR_PIXELS);
      const marked = near.filter(entry => entry.kind === "hit" || entry.kind === "signal");
      this.choose(nearest(marked.length ? marked : near, distance));
    });
  }

  drawLanes(chart) {
    const { ctx, bbox } = chart, unit = devicePixelRatio, { lanes, sliceSeconds } = this.run;
    const x = time => chart.valToPos(time, "x", true), y = lane => chart.valToPos(lanes[lane].middle, "y", true);
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.fillStyle = colour("rule");
    lanes.slice(1).forEach(lane => ctx.fillRect(bbox.left, chart.valToPos(lane.top, "y", true), bbox.width, unit));
    ctx.fillStyle = colour("call");
    const most = Math.max(1, ...lanes.map(lane => Math.max(0, ...lane.busy.map(slice => slice[1]))));
    lanes.forEach((lane, index) => lane.busy.forEach(([slice, count]) => {
      const left = x(slice * sliceSeconds);
      ctx.globalAlpha = 0.08 + 0.3 * count / most;
      ctx.fillRect(left, y(index) - 9 * unit, x((slice + 1) * sliceSeconds) - left, 18 * unit);
    }));
    // Each kind's top, height and least width. Hits come last, so that they lie on top.
    const shapes = { call: [0, 7, 1], other: [-4, 8, 1], failed: [0, 7, 1.5], signal: [-9, 18, 2], hit: [-9, 9, 2] };
    for (const [kind, [top, height, width]] of Object.entries(shapes)) {
      ctx.fillStyle = colour(kind);
      for (const entry of this.matching) {
        if (entry.kind !== kind) continue;
        const left = x(entry.time), length = x(entry.time + entry.duration) - left;
        ctx.globalAlpha = length > 4 * unit ? 0.5 : 1;
        ctx.fillRect(left, y(entry.lane) + top * unit, Math.max(width * unit, length), height * unit);
      }
    }
    this.drawSpans(chart);
    ctx.restore();
  }

  drawSpans(chart) {
    const { ctx, bbox } = chart, unit = devicePixelRatio, fill = colour("function"), ink = colour("ink");
    const x = time => Math.max(bbox.left, Math.min(chart.valToPos(time, "x", true), bbox.left + bbox.width));
    Object.assign(ctx, { font: `${11 * unit}px monospace`, textAlign: "left", textBaseline: "middle" });
    const letter = ctx.measureText("m").width, height = (SPAN_HEIGHT - 2) * unit;
    for (const span of this.matching.filter(entry => entry.kind === "function")) {
      const left = x(span.time), width = Math.max(unit, x(span.time + span.duration) - left - unit);
      const top = chart.valToPos(span.top, "y", true), letters = Math.floor(width / letter) - 1;
      Object.assign(ctx, { fillStyle: fill, globalAlpha: span === this.chosen || width < 3 * unit ? 0.6 : 0.25 });
      ctx.fillRect(left, top, width, height);
      ctx.globalAlpha = 1;
      ctx.fillRect(left, top + height - 2 * unit, width * (span.overhead / span.duration || 0), 2 * unit);
      ctx.fillStyle = ink;
      if (letters > 2) ctx.fillText(span.text.slice(0, letters), left + letter / 2, top + height / 2 - unit / 2);
    }
  }

  markChosen(chart) {
    const { ctx, bbox } = chart, time = this.chosen?.time;
    if (time >= this.range.min && time <= this.range.max) {
      ctx.save();
      ctx.fillStyle = colour("ink");
      ctx.fillRect(chart.valToPos(time, "x", true), bbox.top, 1, bbox.height);
      ctx.restore();
    }
  }

  zoomToSelection(chart) {
    const { left, width } = chart.select;
    if (width > 4) this.zoom({ min: chart.posToVal(left, "x"), max: chart.posToVal(left + width, "x") });
  }

  zoom(range) {
    this.range = range;
    for (const chart of this.charts) {
      chart.setSelect({ left: 0, width: 0 }, false);
      chart.setScale("x", range);
    }
    this.filter();
  }

  resize() {
    this.charts.forEach(chart => chart.setSize({ width: this.main.clientWidth, height: chart.height }));
  }

  // The list of records

  addRecords() {
    const oninput = () => this.filter();
    this.search = make("input", { id: "search", type: "search", placeholder: "Search", ariaLabel: "Search", oninput });
    const threads = this.run.lanes.map((lane, index) => make("option", { value: index }, lane.name));
    this.thread = make("select", { id: "thread", ariaLabel: "Thread", oninput },
      make("option", { value: "" }, "all threads"), ...threads);
    this.kinds = {};
    const boxes = Object.entries(KINDS).map(([kind, name]) => {
      this.kinds[kind] = make("input", { id: `show-${kind}`, type: "checkbox", checked: true, oninput });
      return make("label", { className: kind }, this.kinds[kind], ` ${name}`);
    });
    this.count = make("span", { id: "count", className: "faint" });
    this.rows = make("tbody");
    this.columns = [">seconds", ">thread", "record"];
    const list = Object.assign(table(this.columns, this.rows), { id: "records" });
    list.onscroll = () => {
      if (list.scrollTop + 2 * list.clientHeight > list.scrollHeight) this.listMore();
    };
    const filters = make("div", { id: "filters" }, this.search, this.thread, ...boxes);
    this.main.append(make("h2", {}, "Records ", this.count), filters, list);
  }

  filter() {
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const lane = this.thread.value, { min, max } = this.range;
    const kinds = new Set(Object.keys(KINDS).filter(kind => this.kinds[kind].checked));
    this.matching = this.entries.filter(entry =>
      kinds.has(entry.kind) && (lane === "" || entry.lane === +lane) &&
      (this.range === this.whole || (entry.time + entry.duration >= min && entry.time <= max)) &&
      words.every(word => entry.text.toLowerCase().includes(word)));
    this.count.textContent = `${this.matching.length} of ${this.entries.length}`;
    this.rows.replaceChildren();
    this.listMore();
    this.charts.at(-1).redraw(false);
  }

  listMore() {
    const start = this.rows.children.length;
    for (const entry of this.matching.slice(start, start + ROWS_AT_ONCE)) {
      const indent = "  ".repeat(Math.min(entry.depth ?? 0, 12));
      entry.row = row(this.columns, [entry.time.toFixed(6), entry.tid, indent + entry.text]);
      entry.row.className = entry === this.chosen ? `${entry.kind} chosen` : entry.kind;
      entry.row.tabIndex = 0;
      entry.row.onclick = entry.row.onfocus = () => this.choose(entry);
      this.rows.append(entry.row);
    }
  }

  addTable({ title, columns, rows, more, note }) {
    const body = make("tbody", {}, ...rows.map(cells => row(columns, cells)));
    this.main.append(make("h2", {}, title), table(columns, body));
    if (more) this.main.append(make("p", { className: "faint" }, `and ${more} more; see --top`));
    if (note) this.main.append(make("p", { className: "faint" }, note));
  }

  // The chosen record

  choose(entry) {
    if (!entry) {
      if (!this.chosen) this.details.replaceChildren("Click a record, a lane or a plot for its details.");
      return;
    }
    this.chosen?.row?.classList.remove("chosen");
    entry.row?.classList.add("chosen");
    this.chosen = entry;
    const lasted = entry.duration ? `, for ${entry.duration.toFixed(6)} s` : "";
    const ours = entry.kind === "function" ? `, of which tracing added at least ${entry.overhead.toFixed(6)} s` : "";
    this.details.replaceChildren(
      make("p", { className: `code ${entry.kind}` }, entry.text),
      make("p", { className: "faint" }, `thread ${entry.tid}, at ${entry.time.toFixed(6)} s${lasted}${ours}`),
      ...this.stackOf(entry));
    if (entry.before.length) {
      const calls = entry.before.map(text => make("p", { className: "code" }, this.run.texts[text]));
      this.details.append(make("h3", {}, "The thread's calls just before"), ...calls);
    }
    this.charts.forEach(chart => chart.redraw(false));
  }

  stackOf(entry) {
    const frames = entry.stack.map(number => this.run.frames[number]);
    if (!frames.length) return [];
    const source = make("div", { id: "source" });
    const show = index => {
      buttons.forEach((button, at) => button.classList.toggle("chosen", at === index));
      source.replaceChildren(...this.sourceOf(frames[index]));
    };
    const buttons = frames.map(([name, place], index) =>
      make("button", { className: "frame code", title: place, onclick: () => show(index) },
        name, make("span", { className: "faint" }, ` ${place.split("/").at(-1)}`)));
    // The user's own code is of more interest than a header of the system's.
    const own = frames.findIndex(([, place, lines]) => lines >= 0 && !place.startsWith("/usr/"));
    show(Math.max(0, own));
    return [make("h3", {}, "Stack"), ...buttons, make("h3", {}, "Source"), source];
  }

  sourceOf([, place, number]) {
    if (number < 0) return [make("p", { className: "faint" }, "The source of this frame was not found.")];
    const [first, lines, hasChanged] = this.run.sources[number], own = +place.split(":").at(-1);
    const shown = lines.map((text, index) =>
      make("div", { className: first + index === own ? "chosen" : "" }, `${first + index}`.padStart(4), `  ${text}`));
    const parts = [make("div", { className: "source code" }, ...shown)];
    if (hasChanged) parts.push(make("p", { className: "notice" }, "This file has changed since the run."));
    return parts;
  }
}

const root = make("div");
let view = null;

function showRun(index) {
  view?.charts.forEach(chart => chart.destroy());
  root.replaceChildren();
  view = Object.assign(new RunView(DATA.runs[index], root), { index });
}

if (DATA.runs.length > 1) {
  const options = DATA.runs.map((run, index) => make("option", {}, `Run ${index + 1}: ${run.title}`));
  const onchange = event => showRun(event.target.selectedIndex);
  const more = DATA.runsLeftOut ? ` and ${DATA.runsLeftOut} later runs, which are left out` : "";
  document.body.append(make("p", {}, make("select", { ariaLabel: "Run", onchange }, ...options), more));
}
document.body.append(root);
showRun(0);
new ResizeObserver(() => view.resize()).observe(root);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => showRun(view.index));
