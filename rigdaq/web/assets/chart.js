// A shot's traces in lanes on one time axis. The server sends only what the view needs, as each
// column's lowest and highest sample, so a peak shows at any zoom. scene.py describes a scene.

const LEFT = 74, RIGHT = 12, TOP = 20, BOTTOM = 38, GAP = 8;
const REACH = 7; // how near, in pixels, the pointer must be to take hold of something
const DASHES = [[], [7, 3], [2, 2], [8, 3, 2, 3], [12, 4]];
const THEMES = {
  light: {
    paper: "#ffffff", ink: "#1b2430", dim: "#5c6878", grid: "#e6e9ee", chosen: "#f2f7fc",
    shade: "rgba(120,120,120,0.16)", flag: "rgba(230,159,0,0.16)", user: "#b34700",
    cursor: "#5b2c91",
    colours: ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"],
  },
  dark: {
    paper: "#18202b", ink: "#eef2f7", dim: "#a3afbf", grid: "#2b3543", chosen: "#1e2a39",
    shade: "rgba(200,200,200,0.20)", flag: "rgba(255,194,71,0.22)", user: "#ff9d5c",
    cursor: "#cdb2ff",
    colours: ["#56b4e9", "#e69f00", "#3ddc97", "#cc79a7", "#f0e442", "#ff7a45", "#ffffff"],
  },
};

export function formatTime(seconds, step) {
  const inMs = Math.abs(seconds) < 2;
  const decimals = Math.ceil(-Math.log10(step * (inMs ? 1e3 : 1)));
  const digits = Math.min(Math.max(decimals, 0), 9);
  return `${(seconds * (inMs ? 1e3 : 1)).toFixed(digits)} ${inMs ? "ms" : "s"}`;
}

function ticks(low, high, most) {
  const rough = (high - low) / Math.max(most, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((one) => one * power >= rough * 0.999);
  const digits = Math.min(Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), 12);
  const first = Math.ceil(low / step);
  const count = Math.min(Math.max(Math.floor(high / step) - first + 1, 0) || 0, 50);
  return Array.from({ length: count }, (_, i) => (first + i) * step).map((value) => [
    value,
    Math.abs(value) >= 1e7 ? value.toExponential(2) : value.toFixed(digits),
  ]);
}

function firstAtOrAfter(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Each channel is: whether its columns are single samples, their count, times, lows and highs.
function unpack(buffer) {
  const numbers = new Float64Array(buffer), parts = [];
  for (let at = 0; at < numbers.length; at += 2 + 3 * numbers[at + 1]) {
    const count = numbers[at + 1];
    const [t, low, high] = [0, 1, 2].map((i) =>
      numbers.subarray(at + 2 + i * count, at + 2 + (i + 1) * count));
    parts.push({ areSamples: numbers[at] === 1, t, low, high });
  }
  return parts;
}

export class Chart {
  // `on` may hold: move(handle, time), choose(name), place(lane, time), cursors() and error(text).
  constructor(parent, { theme = "light", on = {}, legend = false } = {}) {
    this.hasLegend = legend;
    this.theme = THEMES[theme];
    this.on = on;
    this.canvas = Object.assign(document.createElement("canvas"), { className: "rigdaq-chart" });
    this.canvas.style.cssText = "position:absolute;inset:0;width:100%;height:100%;touch-action:none";
    parent.append(this.canvas);
    this.scene = null;
    this.view = [0, 1];
    this.cursors = {};
    this.hidden = new Set(); // names of traces
    this.chosen = null; // the name of the trace that the cursors read
    this.heights = new Map(); // a lane's limits, where the user has zoomed them
    this.loaded = new Map();
    this.lanes = [];
    this.pending = false;
    this.#listen();
    new ResizeObserver(() => this.#changed()).observe(parent);
  }

  show(scene, { keepView = false } = {}) {
    const shift = keepView ? this.scene.zero - scene.zero : 0;
    this.scene = scene;
    if (!keepView || shift) this.loaded.clear();
    for (const name of Object.keys(this.cursors)) this.cursors[name] += shift;
    if (!keepView) {
      this.cursors = {};
      this.heights.clear();
    }
    const names = scene.lanes.flatMap((lane) => lane.traces.map((trace) => trace.name));
    if (!names.includes(this.chosen)) this.chosen = names[0] ?? null;
    this.zoom(keepView ? this.view.map((end) => end + shift) : scene.focus);
  }

  zoom([from, to]) {
    const [first, last] = this.scene.extent, room = 0.02 * (last - first);
    const width = Math.min(Math.max(to - from, 8 * this.scene.step), last - first + 2 * room);
    const start = Math.min(Math.max((from + to - width) / 2, first - room), last + room - width);
    this.view = [start, start + width];
    this.#changed();
  }

  reset(span) {
    this.heights.clear();
    this.zoom(span);
  }

  zoomBy(factor, about = this.pointerTime ?? (this.view[0] + this.view[1]) / 2) {
    const least = (8 * this.scene.step) / (this.view[1] - this.view[0]);
    this.zoom(this.view.map((end) => about + (end - about) * Math.max(factor, least)));
  }

  panBy(share) {
    this.zoom(this.view.map((end) => end + share * (this.view[1] - this.view[0])));
  }

  setCursor(name, time) {
    if (time === null) delete this.cursors[name];
    else this.cursors[name] = time;
    this.#changed();
  }

  choose(name) {
    this.chosen = name;
    this.on.choose?.(name);
    this.#changed();
  }

  toggle(name, isShown) {
    this.hidden[isShown ? "delete" : "add"](name);
    this.#changed();
  }

  colourOf(trace) {
    return this.theme.colours[trace.look % this.theme.colours.length];
  }

  // The chosen trace's sample nearest to each cursor.
  async readCursors() {
    const lane = this.scene.lanes.find((one) => one.traces.some((t) => t.name === this.chosen));
    const trace = lane?.traces.find((one) => one.name === this.chosen);
    const readings = {};
    for (const [name, time] of Object.entries(this.cursors)) {
      readings[name] = { time };
      if (!trace?.source) continue;
      const [{ t, low }] = await this.#fetch([trace], time, time, 4);
      const at = t.length > 1 && Math.abs(t[1] - time) < Math.abs(t[0] - time) ? 1 : 0;
      if (t.length) readings[name] = { time: t[at], value: low[at] };
    }
    return { name: this.chosen, unit: lane?.unit ?? "", caution: trace?.caution, ...readings };
  }

  x(time) {
    return LEFT + ((time - this.view[0]) / (this.view[1] - this.view[0])) * this.plotWidth;
  }

  time(x) {
    return this.view[0] + ((x - LEFT) / this.plotWidth) * (this.view[1] - this.view[0]);
  }

  get plotWidth() {
    return Math.max(this.canvas.clientWidth - LEFT - RIGHT, 10);
  }

  #changed() {
    if (!this.scene) return;
    this.canvas.dataset.state = "loading";
    this.#redraw();
    this.#load();
  }

  #redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  async #fetch(traces, from, to, columns) {
    const shift = traces[0].shift ?? 0;
    const query = new URLSearchParams({ from_s: from - shift, to_s: to - shift, columns });
    for (const trace of traces) query.append("channel", trace.channel);
    const response = await fetch(`${traces[0].source}?${query}`);
    if (!response.ok) throw new Error((await response.json()).error ?? response.statusText);
    return unpack(await response.arrayBuffer()).map((part) =>
      shift ? { ...part, t: part.t.map((one) => one + shift) } : part);
  }

  // One request is under way at a time, and the next is for the view as it is by then.
  async #load() {
    this.pending = true;
    if (this.loading) return;
    this.loading = true;
    try {
      while (this.pending) {
        this.pending = false;
        const scene = this.scene, columns = Math.round(this.plotWidth), groups = new Map();
        for (const trace of scene.lanes.flatMap((lane) => this.#shown(lane))) {
          if (trace.source) groups.set(trace.source, [...(groups.get(trace.source) ?? []), trace]);
        }
        await Promise.all([...groups.values()].map(async (traces) => {
          const parts = await this.#fetch(traces, ...this.view, columns);
          if (scene === this.scene) traces.forEach((one, i) => this.loaded.set(one.name, parts[i]));
        }));
        cancelAnimationFrame(this.frame);
        this.frame = null;
        this.draw();
      }
      this.canvas.dataset.state = "drawn";
      this.on.cursors?.();
    } catch (error) {
      this.on.error?.(`The samples could not be fetched: ${error.message}`);
    } finally {
      this.loading = false;
    }
  }

  #shown(lane) {
    return lane.traces.filter((trace) => !this.hidden.has(trace.name));
  }

  #arrange(height) {
    const lanes = this.scene.lanes.filter((lane) => this.#shown(lane).length);
    const rows = lanes.filter((lane) => lane.row).length;
    const isChosen = (lane) => lane.row && lane.traces[0].name === this.chosen;
    const weight = (lane) => (isChosen(lane) ? 2 : lane.row ? Math.min(1, 4 / rows) : lane.weight);
    const total = lanes.reduce((sum, lane) => sum + weight(lane), 0);
    let top = TOP;
    this.lanes = lanes.map((lane) => {
      const room = ((height - TOP - BOTTOM) * weight(lane)) / total;
      const placed = { ...lane, top, height: room - (lane.row ? 1 : GAP), isChosen: isChosen(lane) };
      top += room;
      [placed.low, placed.high] = this.heights.get(lane.id) ?? this.#range(placed);
      const scale = placed.height / (placed.high - placed.low);
      placed.y = (value) => placed.top + placed.height - (value - placed.low) * scale;
      return placed;
    });
  }

  // What is in view, less the stretches left out, so that spark pick-up does not flatten the rest.
  #range(lane) {
    let low = Infinity, high = -Infinity;
    const take = (t, lows, highs, skipped) => {
      const stop = Math.min(firstAtOrAfter(t, this.view[1]) + 1, t.length);
      for (let i = Math.max(firstAtOrAfter(t, this.view[0]) - 1, 0); i < stop; i++) {
        if (skipped.some((span) => t[i] >= span[0] && t[i] <= span[1])) continue;
        if (lows[i] !== null && lows[i] < low) low = lows[i];
        if (highs[i] !== null && highs[i] > high) high = highs[i];
      }
    };
    const width = this.view[1] - this.view[0], margin = (2 * width) / this.plotWidth;
    for (const trace of this.#shown(lane)) {
      const samples = trace.source && this.loaded.get(trace.name);
      const skipped = lane.spans
        .filter((one) => one.of === trace.name && !one.flag && one.to - one.from < width / 20)
        .map((one) => [one.from - margin, one.to + margin]);
      if (samples) take(samples.t, samples.low, samples.high, skipped);
      if (trace.curve) take(trace.curve.t, trace.curve.y, trace.curve.y, []);
    }
    if (!(low <= high)) return [0, 1];
    const span = high - low || Math.abs(high) * 0.01 || 1;
    return [low - 0.05 * span, high + (lane.row ? 0.05 : Math.min(26 / lane.height, 0.4)) * span];
  }

  draw() {
    const { canvas, theme } = this, ratio = devicePixelRatio;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
    if (!this.scene || height < TOP + BOTTOM + 20) return;
    const pen = (this.pen = canvas.getContext("2d"));
    pen.scale(ratio, ratio);
    pen.font = "12px system-ui, sans-serif";
    pen.fillStyle = theme.paper;
    pen.fillRect(0, 0, width, height);
    this.#arrange(height);
    this.handles = [];
    const perSecond = this.scene.timed && Math.max(...this.view.map(Math.abs)) < 2 ? 1e3 : 1;
    const times = ticks(...this.view.map((end) => end * perSecond), this.plotWidth / 90);
    const gridX = times.map(([value]) => this.x(value / perSecond));
    times.forEach(([, text], i) => this.#text(text, gridX[i], height - BOTTOM + 12, "center", theme.dim));
    const unit = this.scene.timed ? ` (${perSecond === 1 ? "s" : "ms"})` : "";
    this.#text(this.scene.axis + unit, LEFT + this.plotWidth / 2, height - 8, "center", theme.ink);
    for (const lane of this.lanes) this.#drawLane(lane, gridX);
    this.#drawLines(height - BOTTOM);
    if (this.drag?.kind === "box") {
      const { x, y, toX, toY } = this.drag;
      pen.fillStyle = theme.shade;
      pen.fillRect(x, y, toX - x, toY - y);
    }
  }

  #text(text, x, y, align, colour, halo = false) {
    const pen = Object.assign(this.pen, { textAlign: align, textBaseline: "middle" });
    if (halo) {
      Object.assign(pen, { strokeStyle: this.theme.paper, lineWidth: 3, lineJoin: "round" });
      pen.setLineDash([]);
      pen.strokeText(text, x, y);
    }
    pen.fillStyle = colour;
    pen.fillText(text, x, y);
  }

  #stroke(points, colour, width = 1, dashes = []) {
    const pen = Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.beginPath();
    let isDown = false;
    for (const [x, y] of points) {
      if (Number.isFinite(y)) pen[isDown ? "lineTo" : "moveTo"](x, y);
      isDown = Number.isFinite(y);
    }
    pen.stroke();
  }

  #drawLane(lane, gridX) {
    const { pen, theme } = this, right = LEFT + this.plotWidth, bottom = lane.top + lane.height;
    if (lane.isChosen) {
      pen.fillStyle = theme.chosen;
      pen.fillRect(0, lane.top, right, lane.height);
    }
    pen.fillStyle = theme.grid;
    for (const x of gridX) pen.fillRect(Math.round(x), lane.top, 1, lane.height);
    pen.fillRect(LEFT, bottom, this.plotWidth, 1);
    const isTall = lane.height > 64;
    for (const [value, text] of isTall ? ticks(lane.low, lane.high, Math.max(lane.height / 34, 4.5)) : []) {
      pen.fillStyle = theme.grid;
      pen.fillRect(LEFT, Math.round(lane.y(value)), this.plotWidth, 1);
      this.#text(text, LEFT - 6, lane.y(value), "right", theme.dim);
    }
    this.#drawTitle(lane, isTall);
    pen.save();
    pen.beginPath();
    pen.rect(LEFT, lane.top, this.plotWidth, lane.height);
    pen.clip();
    const traces = this.#shown(lane).reverse(), names = traces.map((trace) => trace.name);
    const spans = lane.spans.filter((one) => names.includes(one.of));
    for (const span of spans) {
      pen.fillStyle = span.flag ? theme.flag : theme.shade;
      const [from, to] = [span.from, span.to].map((end) => this.#near(this.x(end)));
      pen.fillRect(Math.min(from, to - 2), lane.top, Math.max(to - from, 3), lane.height);
    }
    for (const trace of traces) this.#drawSamples(lane, trace);
    for (const trace of traces.filter((one) => one.curve)) {
      const dashes = DASHES[trace.look % DASHES.length];
      this.#stroke(this.#inView(lane, trace.curve.t, trace.curve.y), this.colourOf(trace), 1.8, dashes);
    }
    this.labelled = [];
    (this.hasLegend && lane === this.lanes[0] && isTall ? this.#shown(lane) : []).forEach((trace, i) =>
      this.#label(trace.name, LEFT + this.plotWidth, lane.top + 9 + 14 * i, this.colourOf(trace)));
    this.#shown(lane).filter((trace) => trace.caution).forEach((trace, i) =>
      this.#label(`${trace.name}: ${trace.caution}`, LEFT, lane.top + 24 + 14 * i, this.colourOf(trace), "left"));
    for (const mark of lane.marks.filter((one) => names.includes(one.of))) this.#drawMark(lane, mark);
    for (const span of isTall ? spans : []) {
      const isInView = span.to > this.view[0] && span.from < this.view[1];
      const x = Math.max(this.x(span.from), LEFT) + 3;
      if (isInView) this.#label(span.label, x, lane.top + 9, span.flag ? theme.user : theme.dim, "left");
    }
    if (lane.arrival) this.#drawArrival(lane);
    pen.restore();
  }

  #drawTitle(lane, isTall) {
    const pen = this.pen, middle = lane.top + lane.height / 2;
    let title = lane.title + (isTall && lane.unit ? ` (${lane.unit})` : "");
    pen.save();
    if (lane.height < 13) pen.font = `${Math.max(lane.height, 6)}px system-ui, sans-serif`;
    const room = isTall ? lane.height : LEFT - 10;
    while (title.length > 2 && pen.measureText(title).width > room) title = `${title.slice(0, -2)}…`;
    pen.translate(isTall ? 11 : LEFT - 6, middle);
    if (isTall) pen.rotate(-Math.PI / 2);
    this.#text(title, 0, 0, isTall ? "center" : "right", this.theme.ink);
    pen.restore();
  }

  // A canvas draws badly, or not at all, far outside itself.
  #near(pixels) {
    return Math.min(Math.max(pixels, -1e6), 1e6);
  }

  #inView(lane, t, values) {
    const points = [], stop = Math.min(firstAtOrAfter(t, this.view[1]) + 1, t.length);
    for (let i = Math.max(firstAtOrAfter(t, this.view[0]) - 1, 0); i < stop; i++) {
      points.push([this.#near(this.x(t[i])), this.#near(lane.y(values[i] ?? NaN))]);
    }
    return points;
  }

  #drawSamples(lane, trace) {
    const own = trace.points && { areSamples: true, t: trace.points.t, low: trace.points.y };
    const samples = trace.source ? this.loaded.get(trace.name) : own;
    if (!samples) return;
    const { pen } = this, { t, low, high } = samples, colour = this.colourOf(trace);
    pen.fillStyle = colour;
    pen.globalAlpha = trace.curve ? 0.38 : 0.9;
    if (samples.areSamples) {
      const points = this.#inView(lane, t, low);
      this.#stroke(points, colour);
      pen.globalAlpha = trace.curve ? 0.7 : 1;
      if (points.length < this.plotWidth / 4) {
        for (const [x, y] of points) pen.fillRect(x - 1.5, y - 1.5, 3, 3);
      }
    } else {
      // Each column reaches to the one before, so that a steep rise is an unbroken line.
      for (let i = 0; i < t.length; i++) {
        const top = lane.y(low[i - 1] > high[i] ? low[i - 1] : high[i]);
        const bottom = lane.y(high[i - 1] < low[i] ? high[i - 1] : low[i]);
        const x = Math.floor(this.x(t[i])), next = Math.floor(this.x(t[i + 1] ?? t[i]));
        pen.fillRect(x, top, next - x < 8 ? Math.max(next - x, 1) : 1, Math.max(bottom - top, 1));
      }
    }
    pen.globalAlpha = 1;
  }

  // A label that would lie on another is left out, until a closer view parts them.
  #label(text, x, y, colour, align = "center") {
    const width = this.pen.measureText(text).width + 6;
    const left = Math.min(Math.max(x - (align === "left" ? 0 : width / 2), LEFT), LEFT + this.plotWidth - width);
    if (this.labelled.some((one) => left < one.right && left + width > one.left && Math.abs(y - one.y) < 13)) return;
    this.labelled.push({ left, right: left + width, y });
    this.#text(text, left + 2, y, "left", colour, true);
  }

  #drawMark(lane, mark) {
    const { pen, theme } = this, x = this.x(mark.t), y = lane.y(mark.y);
    if (mark.t < this.view[0] || mark.t > this.view[1]) return;
    if (mark.tangent) {
      const ends = mark.tangent.map(([t, value]) => [this.x(t), lane.y(value)]);
      this.#stroke(ends, theme.ink, 1, [4, 3]);
    }
    pen.setLineDash([]);
    Object.assign(pen, { strokeStyle: theme.ink, lineWidth: 1.6 }).beginPath();
    pen.arc(x, y, 4, 0, 2 * Math.PI);
    pen.stroke();
    if (mark.label) this.#label(mark.label, x, Math.max(y - 13, lane.top + 7), theme.ink);
  }

  #drawArrival(lane) {
    const { pen, theme } = this, { arrival } = lane, bottom = lane.top + lane.height;
    const upright = (x) => [[x, lane.top], [x, bottom]];
    if (arrival.overruled && arrival.automatic !== null) {
      this.#stroke(upright(this.#near(this.x(arrival.automatic))), theme.dim, 1, [2, 2]);
    }
    const time = this.#heldTime("arrival", lane.id) ?? arrival.t;
    if (time === null) return;
    const x = this.#near(this.x(time)), colour = arrival.overruled ? theme.user : theme.ink;
    const half = this.x(time + (arrival.uncertainty ?? 0)) - this.x(time);
    pen.fillStyle = theme.shade;
    pen.fillRect(x - half, lane.top, 2 * half, lane.height);
    this.#stroke(upright(x), colour, 2);
    if (this.on.move) this.handles.push({ kind: "arrival", id: lane.id, x, lane });
  }

  #drawLines(bottom) {
    const cursors = Object.entries(this.cursors).map(([id, t]) => ({ id, t, label: id, kind: "cursor" }));
    this.labelled = [];
    for (const line of [...cursors, ...this.scene.lines]) {
      const time = this.#heldTime(line.kind, line.id) ?? line.t, x = this.x(time);
      if (time < this.view[0] || time > this.view[1]) continue;
      const { cursor, user, dim } = this.theme;
      const colour = line.kind === "cursor" ? cursor : line.overruled ? user : dim;
      this.#stroke([[x, TOP - 3], [x, bottom]], colour, 1.2, line.kind === "cursor" ? [] : [5, 4]);
      this.#label(line.label, x, 9, colour);
      const isHeld = line.kind === "cursor" || (line.kind === "ignition" && this.on.move);
      if (isHeld) this.handles.push({ kind: line.kind, id: line.id, x });
    }
  }

  #heldTime(kind, id) {
    const handle = this.drag?.handle;
    return handle?.kind === kind && handle.id === id && this.drag.moved ? this.time(this.drag.toX) : null;
  }

  #laneAt(y) {
    return this.lanes.find((lane) => y >= lane.top && y <= lane.top + lane.height + 1);
  }

  #handleAt(x, y) {
    const lane = this.#laneAt(y);
    return (this.handles ?? [])
      .filter((one) => Math.abs(one.x - x) <= REACH && (!one.lane || one.lane.id === lane?.id))
      .sort((a, b) => Math.abs(a.x - x) - Math.abs(b.x - x))[0];
  }

  #listen() {
    const on = (name, handler, options) =>
      this.canvas.addEventListener(name, (event) => this.scene && handler(event), options);
    on("wheel", (event) => {
      event.preventDefault();
      const lines = event.deltaMode ? 30 : 1;
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.panBy((event.deltaX * lines) / this.plotWidth);
      else this.zoomBy(Math.exp(event.deltaY * lines * 0.0025), this.time(event.offsetX));
    }, { passive: false });
    on("pointerdown", (event) => {
      if (event.button !== 0) return;
      const { offsetX: x, offsetY: y } = event, handle = this.#handleAt(x, y);
      const kind = event.shiftKey ? "box" : handle ? "handle" : "pan";
      this.drag = { kind, x, y, toX: x, toY: y, view: this.view, lane: this.#laneAt(y) };
      if (kind === "handle") this.drag.handle = handle;
      this.canvas.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => this.#moved(event.offsetX, event.offsetY));
    on("pointerleave", () => (this.pointerTime = null));
    on("pointercancel", () => (this.drag = null));
    on("pointerup", () => this.#released());
    on("dblclick", (event) => {
      const lane = this.#laneAt(event.offsetY);
      if (lane?.arrival && this.on.place && event.offsetX > LEFT) this.on.place(lane.id, this.time(event.offsetX));
      else this.reset(this.scene.focus);
    });
  }

  #moved(x, y) {
    this.pointerTime = x >= LEFT ? this.time(x) : null;
    const drag = this.drag;
    if (!drag) {
      const lane = this.#laneAt(y), isUnder = (one) => x > this.x(one.from) - 3 && x < this.x(one.to) + 3;
      this.canvas.style.cursor = this.#handleAt(x, y) ? "ew-resize" : x < LEFT ? "pointer" : "crosshair";
      this.canvas.title = (lane?.spans ?? []).filter(isUnder).map((one) => `${one.of}: ${one.message}`).join("\n");
      return;
    }
    Object.assign(drag, { toX: x, toY: y, moved: drag.moved || Math.hypot(x - drag.x, y - drag.y) > 3 });
    if (drag.kind === "pan" && drag.moved) {
      const shift = ((drag.x - x) / this.plotWidth) * (drag.view[1] - drag.view[0]);
      this.zoom(drag.view.map((end) => end + shift));
    } else {
      this.#redraw();
    }
  }

  #released() {
    const drag = this.drag;
    this.drag = null;
    if (!drag) return;
    const { handle, lane } = drag, time = this.time(drag.toX);
    if (!drag.moved) {
      const names = lane ? this.#shown(lane).map((trace) => trace.name) : [];
      if (names.length && !names.includes(this.chosen)) this.choose(names[0]);
    } else if (drag.kind === "box") {
      if (lane && Math.abs(drag.toY - drag.y) > 12) {
        const value = (y) => lane.high - ((y - lane.top) / lane.height) * (lane.high - lane.low);
        this.heights.set(lane.id, [value(drag.y), value(drag.toY)].sort((a, b) => a - b));
      }
      this.zoom([this.time(drag.x), time].sort((a, b) => a - b));
    } else if (handle?.kind === "cursor") {
      this.setCursor(handle.id, time);
    } else if (handle) {
      if (handle.lane) handle.lane.arrival.t = time; // it stays there until the server answers
      this.on.move(handle, time);
    }
  }
}
