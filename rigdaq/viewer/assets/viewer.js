// The viewer's page: the list of shots, the chart with its tools, and the keys. The server holds
// every choice, so a reload loses nothing.

import { Chart, formatTime } from "/assets/chart.js";
import { byId, make, options, showPanels } from "/assets/panels.js";

const POLL_MS = 600;
const MOST_OVERLAID = 6; // the colours that are left beside the shot's own
const overlaid = new Map(); // a shot's id, and its page
let shots = [];
let page = null;
let queue = Promise.resolve();
let jobs = 0;
let poll = null;
let isUntouched = !location.hash; // if so, it goes to the first flagged shot once all are analysed

const chart = new Chart(byId("chart"), {
  on: {
    move: (handle, time) => (handle.kind === "ignition" ? setIgnition(time) : setArrival(handle.id, time)),
    place: setArrival,
    choose: (name) => (byId("chosen").value = name),
    cursors: showReadout,
    error: complain,
  },
});
window.chart = chart;

function complain(text) {
  Object.assign(byId("problem"), { hidden: !text, textContent: text ?? "" });
}

async function ask(path, body) {
  const post = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${path}`, body && post).catch(() => {
    throw new Error("The viewer does not answer. Start `rigdaq view` again, and open its new address.");
  });
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? `The viewer refused this (${response.status}).`);
  return answer;
}

// Steps are taken in the order given, however long each takes.
function inTurn(step) {
  document.body.classList.toggle("busy", ++jobs > 0);
  queue = queue.then(step).then(() => complain(null), (error) => complain(error.message))
    .finally(() => document.body.classList.toggle("busy", --jobs > 0));
}

const wanted = () => location.hash.slice(1);

function open() {
  showList();
  inTurn(async () => wanted() !== page?.id && show(await ask(`shots/${encodeURIComponent(wanted())}`)));
}

// Another tab, or an editor, may have changed the side file.
function catchUp() {
  queue = queue.then(async () => {
    const now = await ask(`shots/${page.id}`);
    if (JSON.stringify(now) !== JSON.stringify(page)) show(now, true);
    await refreshList();
  }).catch((error) => complain(error.message));
}

const butForReasons = (one) => JSON.stringify(one, (key, value) => (/^(reason|can_..do)$/.test(key) ? 0 : value));

function edit(change, id = page.id) {
  inTurn(async () => {
    try {
      const changed = await ask(`shots/${id}`, change);
      if (wanted() !== id) return;
      history.replaceState(null, "", `#${changed.id}`); // an undone step may be another shot's
      // The user may by now be typing the next reason, so the panels stay.
      if (change.action === "reason" && butForReasons(changed) === butForReasons(page)) showHeader((page = changed));
      else show(changed, change.action !== "describe");
    } catch (error) {
      if (wanted() === id) show(await ask(`shots/${id}`), true);
      throw error;
    } finally {
      await refreshList();
    }
  });
}

function setArrival(probe, time) {
  edit({ action: "arrival", probe, time_s: time === null ? null : time + page.scene.zero });
}

function setIgnition(time) {
  edit({ action: "set", option: "ignition", value: `${Number((time + page.scene.zero).toFixed(9))}s` });
}

function showHeader({ name, file, simulated, can_undo, can_redo }) {
  document.title = `${name} · rigdaq view`;
  Object.assign(byId("name"), { textContent: name, title: file });
  byId("simulated").hidden = !simulated;
  byId("undo").disabled = !can_undo;
  byId("redo").disabled = !can_redo;
}

function show(next, keepView = false) {
  keepView &&= next.id === page?.id && next.scene.step === page.scene.step;
  if (next.id !== page?.id) chart.hidden = new Set(next.scene.hidden);
  page = next;
  if (overlaid.has(page.id)) overlaid.set(page.id, page);
  showHeader(page);
  showPanels(page, (change) => edit(change, next.id), ([from, to]) => {
    const room = Math.max(2 * (to - from), 40 * page.scene.step);
    chart.reset([from - room, to + room]);
  });
  showChart(keepView);
  showList();
}

// An overlaid shot's main transducer is moved so that its ignition, or else its rise, meets ours.
function showChart(keepView) {
  const scene = structuredClone(page.scene);
  const others = [...overlaid.values()].filter((other) => other.id !== page.id);
  for (const lane of scene.lanes.filter((one) => !one.row && others.length)) {
    lane.traces = lane.traces.slice(0, 1);
    others.forEach((other, i) => {
      const trace = other.scene.lanes.find((one) => one.id === lane.id && !one.row)?.traces[0];
      if (!trace) return;
      const shift = scene.from_ignition && other.scene.from_ignition ? 0 : scene.rise - other.scene.rise;
      const curve = trace.curve && { t: trace.curve.t.map((t) => t + shift), y: trace.curve.y };
      lane.traces.push({ ...trace, name: `${other.name}: ${trace.name}`, look: i + 1, shift, curve, points: null });
      const [from, to] = other.scene.focus.map((end) => end + shift);
      for (const span of [scene.focus, scene.extent]) span.splice(0, 2, Math.min(span[0], from), Math.max(span[1], to));
    });
  }
  chart.show(scene, { keepView });
  const traces = scene.lanes.flatMap((lane) => lane.traces.filter((trace) => trace.source).map((trace) => [lane, trace]));
  byId("chosen").replaceChildren(...options(traces.map(([, trace]) => trace.name), chart.chosen));
  byId("legend").replaceChildren(...traces.map(([, trace]) => {
    const box = make("input", { type: "checkbox", checked: !chart.hidden.has(trace.name) });
    box.style.accentColor = chart.colourOf(trace);
    box.onchange = () => chart.toggle(trace.name, box.checked);
    return make("label", {}, box, trace.name);
  }));
}

async function showReadout() {
  const { A, B, unit, name, caution } = await chart.readCursors();
  const isOwn = page.adjustable.includes(name);
  byId("leave-out").disabled = !(A && B && isOwn);
  byId("ignition-at-a").disabled = !(A && page.method);
  const time = (seconds) => (page.scene.timed ? formatTime(seconds, page.scene.step) : `sample ${Math.round(seconds)}`);
  const number = (value, unit) => (Number.isFinite(value) ? `${Number(value.toPrecision(5))} ${unit}` : "");
  const lines = [Object.entries({ A, B }).filter(([, one]) => one)
    .map(([label, one]) => `${label}: ${time(one.time)}, ${number(one.value, unit)}`).join("     ")];
  if (caution && lines[0]) lines[0] += " (as recorded)";
  if (A && B) {
    const rise = B.value - A.value, plain = unit === "barg" ? "bar" : unit;
    const slope = page.scene.timed ? number(rise / (B.time - A.time), `${plain}/s`) : "";
    lines.push(`B − A: ${time(B.time - A.time)}, ${number(rise, plain)}     ${slope && `slope ${slope}`}`);
  }
  byId("readout").value = lines.join("\n");
}

async function refreshList() {
  const listed = await ask("shots");
  shots = listed.shots;
  byId("folder").hidden = shots.length < 2;
  byId("progress").textContent = listed.waiting
    ? `Analysing: ${listed.waiting} to go` : `${shots.length} shots, flagged ones first`;
  const isLost = !wanted() || (!listed.waiting && (isUntouched || !shots.some((shot) => shot.id === wanted())));
  if (isLost) location.replace(`#${shots[0].id}`);
  showList();
  clearTimeout(poll);
  if (listed.waiting) poll = setTimeout(watchList, POLL_MS);
}

const watchList = () => refreshList().catch((error) => complain(error.message));

function showList() {
  const list = byId("shots"), shown = JSON.stringify([shots, wanted(), [...overlaid.keys()]]);
  if (list.dataset.shown === shown) return;
  list.dataset.shown = shown;
  list.replaceChildren(...shots.map((shot) => make("li", { ariaCurrent: String(shot.id === wanted()) },
    make("input", { type: "checkbox", checked: overlaid.has(shot.id), ariaLabel: `Overlay ${shot.name}`, onchange: () => overlay(shot.id) }),
    make("a", { href: `#${shot.id}` }, shot.name,
      make("small", {}, shot.summary), make("small", { className: "flagged" }, shot.flags.join(", "))))));
  if (list.dataset.current !== wanted()) list.querySelector('[aria-current="true"]')?.scrollIntoView({ block: "nearest" });
  list.dataset.current = wanted();
}

function overlay(id) {
  inTurn(async () => {
    try {
      if (overlaid.delete(id)) return;
      if (overlaid.size >= MOST_OVERLAID) throw new Error(`At most ${MOST_OVERLAID} shots can be overlaid. Untick one first.`);
      const other = await ask(`shots/${id}`);
      if (!other.method?.transducers.length) throw new Error(`${other.name} has no known pressure to overlay. Open it, and say what it lacks.`);
      overlaid.set(id, other);
    } finally {
      byId("shots").dataset.shown = "";
      showList();
      showChart(false);
    }
  });
}

function step(by) {
  const next = shots[shots.findIndex((shot) => shot.id === wanted()) + by];
  if (next) location.hash = next.id;
}

const inView = (share) => chart.view[0] + share * (chart.view[1] - chart.view[0]);

function toggleCursors() {
  const isShown = Object.keys(chart.cursors).length > 0;
  chart.setCursor("A", isShown ? null : inView(1 / 3));
  chart.setCursor("B", isShown ? null : inView(2 / 3));
}

function leaveOut() {
  const [start_s, end_s] = [chart.cursors.A, chart.cursors.B].sort((a, b) => a - b).map((end) => end + page.scene.zero);
  edit({ action: "leave-out", channel: chart.chosen, start_s, end_s });
}

const BUTTONS = {
  focus: () => chart.reset(chart.scene.focus),
  whole: () => chart.reset(chart.scene.extent),
  undo: () => edit({ action: "undo" }),
  redo: () => edit({ action: "redo" }),
  cursors: toggleCursors,
  "leave-out": leaveOut,
  "ignition-at-a": async () => setIgnition((await chart.readCursors()).A.time),
  "help-button": () => byId("help").showModal(),
};
const press = (id) => () => byId(id).click();
const strikeOut = () => page.arrivals.some((one) => one.name === chart.chosen) && setArrival(chart.chosen, null);
const KEYS = {
  arrowdown: () => step(1), j: () => step(1), arrowup: () => step(-1), k: () => step(-1),
  arrowleft: () => chart.panBy(-0.2), arrowright: () => chart.panBy(0.2),
  "+": () => chart.zoomBy(0.5), "=": () => chart.zoomBy(0.5), "-": () => chart.zoomBy(2),
  a: () => chart.setCursor("A", chart.pointerTime ?? inView(1 / 3)),
  b: () => chart.setCursor("B", chart.pointerTime ?? inView(2 / 3)),
  o: () => overlay(page.id), delete: strikeOut, backspace: strikeOut,
  e: press("focus"), w: press("whole"), c: press("cursors"), x: press("leave-out"),
  r: () => byId("choices").querySelector("input:placeholder-shown")?.focus(),
  i: press("ignition-at-a"), "?": press("help-button"),
  "ctrl+z": press("undo"), "ctrl+y": press("redo"), "ctrl+shift+z": press("redo"),
};

for (const [id, action] of Object.entries(BUTTONS)) byId(id).onclick = () => page && action();
byId("chosen").onchange = ({ target }) => {
  chart.choose(target.value);
  target.blur(); // gives the keys back to the chart
};
byId("chart").onpointerdown = () => document.activeElement.blur();
addEventListener("hashchange", open);
addEventListener("focus", () => page && catchUp());
for (const name of ["keydown", "pointerdown", "wheel"]) addEventListener(name, () => (isUntouched = false));
addEventListener("keydown", (event) => {
  const isTyping = event.target.matches('input:not([type="checkbox"]), select') || byId("help").open;
  const held = event.ctrlKey || event.metaKey ? (event.shiftKey ? "ctrl+shift+" : "ctrl+") : "";
  const action = KEYS[held + event.key.toLowerCase()];
  if (!page || isTyping || event.altKey || !action) return;
  event.preventDefault();
  action();
});

if (wanted()) open();
watchList();
