// The side panels of one shot. Every text goes in as text, never as markup.

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const byId = (id) => document.getElementById(id);
const fill = (id, ...children) => byId(id).replaceChildren(...children.flat().filter(Boolean));
const heading = (text) => make("h2", {}, text);
const row = (head, ...cells) => make("tr", {}, make("th", {}, head), cells.map((one) => make("td", {}, one)));
const button = (text, ariaLabel, onclick) => make("button", { type: "button", ariaLabel, onclick }, text);
// It returns nothing, since a handler that returns false swallows the key.
const onEnter = (act) => (event) => void (event.key === "Enter" && act(event.target));
const labelled = (text, input) => [make("label", { htmlFor: input.id }, text), input];
export const options = (names, chosen) => names.map((name) => new Option(name, name, false, name === chosen));

export function showPanels(page, edit, goTo) {
  byId("asks").hidden = !page.asks.length;
  fill("asks", page.asks.map((text) => make("p", {}, text)));
  const values = page.results.map(({ label, value, automatic }) =>
    row(label, [value, automatic && make("small", { className: "user" }, `overruled; automatic ${automatic}`)]));
  fill("results", values.length ? [heading("Results"), make("table", {}, values)] : []);
  const flags = page.flags.map(({ text, span }) =>
    make("li", {}, text, " ", span && button("Show", "Show this flag", () => goTo(span))));
  fill("flags", flags.length ? [heading("Flags"), make("ul", {}, flags)] : []);
  fill("notes", page.notes.map((text) => make("li", {}, text)));
  showChoices(page, edit);
  showMethod(page, edit);
  showFlame(page, edit);
  showDescription(page, edit);
}

function showChoices(page, edit) {
  const choices = page.choices.map(({ key, text, reason }) =>
    make("div", { className: "choice" },
      make("span", { className: "user" }, text),
      button("Remove", `Remove: ${text}`, () => edit({ action: "remove", key })),
      make("input", {
        value: reason, placeholder: "Why? Type the reason here (R)", ariaLabel: `Reason for: ${text}`,
        onchange: (event) => edit({ action: "reason", key, reason: event.target.value }),
        onkeydown: onEnter((input) => input.blur()),
      })));
  const saved = make("p", { className: page.unsaved ? "user" : "dim" }, page.unsaved ?? `Saved in ${page.side_file}`);
  const why = make("p", { id: "why" }, "Give each choice a reason. The reports print it with the result.");
  fill("choices", choices.length || page.unsaved ? [heading("Your choices"), why, ...choices, saved] : []);
}

function showMethod({ method }, edit) {
  if (!method) return fill("method");
  const set = (option) => (event) => edit({ action: "set", option, value: event.target.value.trim() || null });
  const text = (option, placeholder) =>
    make("input", { id: `set-${option}`, value: method[option] ?? "", placeholder, onchange: set(option) });
  const main = make("select", { id: "set-main", onchange: set("main") }, options(method.transducers, method.transducers[0]));
  fill("method",
    heading("Method"),
    make("div", { className: "fields" },
      method.transducers.length > 1 && labelled("Main transducer", main),
      labelled("Ignition, in the file", text("ignition", method.ignition_used)),
      method.transducers.length > 0 && labelled("Smoothing window", text("window", method.window_used))),
    method.sweep.length > 1 && [
      plateauPlot(method, (value) => edit({ action: "set", option: "window", value })),
      make("p", { className: "dim" }, "(dP/dt)max by a plain filter. The band is the result. Click a point to use its window."),
    ]);
}

function plateauPlot({ sweep, dpdt_max: ours }, choose) {
  const [width, height, left, bottom] = [320, 150, 46, 32];
  const shape = (tag, attributes, ...children) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  };
  const [first, last] = [sweep[0].window, sweep.at(-1).window], middle = ours?.value ?? sweep.at(-1).dpdt_max;
  const values = [middle, ...sweep.map((point) => point.dpdt_max)];
  const low = Math.min(...values, 0.9 * middle), high = Math.min(Math.max(...values, 1.1 * middle), 1.6 * middle);
  const x = (window) => left + (Math.log(window / first) / Math.log(last / first)) * (width - left - 18);
  const y = (value) => 10 + (1 - (Math.min(value, high) - low) / (high - low)) * (height - bottom - 14);
  const label = (text, x, y, anchor) => shape("text", { x, y, "text-anchor": anchor, fill: "#5c6878" }, text);
  const short = (number) => String(Number(number.toPrecision(3)));
  const half = ours?.uncertainty ?? 0, top = y(middle + half);
  const points = sweep.map((point) => {
    const window = `${Number((point.window * 1e3).toPrecision(6))}ms`;
    const says = `${short(point.window * 1e3)} ms: ${short(point.dpdt_max)} bar/s`;
    const place = { cx: x(point.window), cy: y(point.dpdt_max), r: 3, opacity: point.dpdt_max > high ? 0.35 : 1 };
    const dot = shape("circle", { ...place, tabindex: 0, role: "button", "aria-label": says }, shape("title", {}, says));
    dot.onclick = () => choose(window);
    dot.onkeydown = onEnter(() => choose(window));
    return dot;
  });
  return shape("svg", { id: "sweep", viewBox: `0 0 ${width} ${height}` },
    shape("rect", { x: left, y: top, width: width - left - 8, height: Math.max(y(middle - half) - top, 1.5), fill: "#e69f0066" }),
    ...[low, (low + high) / 2, high].map((value) => label(short(value), left - 6, y(value) + 4, "end")),
    ...[first, Math.sqrt(first * last), last].map((one) => label(short(one * 1e3), x(one), height - 19, "middle")),
    label("Window (ms)", (width + left) / 2, height - 5, "middle"),
    label("bar/s", 4, height - 5, "start"),
    ...points);
}

function showFlame({ arrivals, speeds, scene }, edit) {
  const probes = arrivals.map(({ name, t, overruled, key }) => {
    const onchange = ({ target }) => {
      if (target.reportValidity()) edit({ action: "arrival", probe: name, time_s: target.value === "" ? null : target.value / 1e3 + scene.zero });
    };
    const value = t === null ? "" : (t * 1e3).toFixed(3), className = overruled ? "user" : "";
    return row(name,
      [make("input", { type: "number", step: "any", value, placeholder: "none", className, ariaLabel: `Arrival at ${name}, ms`, onchange }), " ms"],
      [t !== null && button("Strike out", `Strike out ${name}`, () => edit({ action: "arrival", probe: name, time_s: null })), " ",
        key && button("Restore", `Restore ${name}`, () => edit({ action: "remove", key }))]);
  });
  const rows = speeds.map(({ label, value, automatic }) =>
    row(label, [value, automatic && make("small", { className: "user" }, ` automatic ${automatic}`)]));
  fill("flame",
    rows.length > 0 && [heading("Flame speeds"), make("table", { id: "speeds" }, rows), make("br")],
    probes.length > 0 && [heading("Flame arrivals"), make("table", {}, probes)]);
}

const PROBES = ["thermocouple", "ionisation", "photodiode"];
const STATED = [
  ["unit", "Unit of pressure", "as in barg or kPaa"],
  ["scale", "Or its sensitivity", "as in 1.2bar/V"],
  ["zero", "It starts at ambient"],
  ["volume", "Volume", "as in 20L"],
  ["rate", "Sample rate", "as in 10kHz"],
  ["time_constant", "Piezo time constant", "as in 1.6s"],
  ["spark_position", "Spark's place", "as in 0cm"],
  ["vented", "Vented shot"],
  ["dust", "Dust shot"],
];

function showDescription({ channels, description, asks, id }, edit) {
  const form = byId("description"), details = byId("describe");
  // What was typed and refused stays, so that it can be corrected.
  const shown = JSON.stringify([id, channels, description]);
  if (form.dataset.shown === shown) return;
  form.dataset.shown = shown;
  details.hidden = !channels;
  if (!channels) return;
  details.open = asks.length > 0;
  details.style.order = asks.length ? -1 : 0;
  byId("asks").style.order = -2;
  const inputs = STATED.map(([name, , placeholder]) => make("input", placeholder
    ? { id: `about-${name}`, value: description[name] ?? "", placeholder }
    : { id: `about-${name}`, type: "checkbox", checked: Boolean(description[name]) }));
  const roles = channels.map(({ name, unit, role, place }) => {
    const where = make("input", { value: place, placeholder: "20cm", ariaLabel: `Place of ${name}`, required: true });
    const kind = make("select", { ariaLabel: `${name} is` }, options(["automatic", "pressure", ...PROBES], role));
    kind.onchange = () => (where.hidden = where.disabled = !PROBES.includes(kind.value));
    kind.onchange();
    return { name, kind, where, row: row(unit ? `${name} (${unit})` : name, kind, where) };
  });
  form.replaceChildren(
    make("div", { className: "fields" }, STATED.flatMap(([, text], i) => labelled(text, inputs[i]))),
    make("table", {}, roles.map((one) => one.row)),
    make("p", {}, make("button", { className: "main" }, "Apply")));
  form.onsubmit = (event) => {
    event.preventDefault();
    const settings = Object.fromEntries(STATED.map(([name], i) =>
      [name, inputs[i].type === "checkbox" ? inputs[i].checked : inputs[i].value.trim()]));
    for (const role of ["pressure", ...PROBES]) {
      settings[role] = roles.filter((one) => one.kind.value === role)
        .map((one) => (role === "pressure" ? one.name : `${one.name}=${one.where.value.trim()}`));
    }
    // Only what was changed here, so that what was written elsewhere stays.
    const isChanged = ([name, value]) => String(value || "") !== String(description[name] || "");
    edit({ action: "describe", settings: Object.fromEntries(Object.entries(settings).filter(isChanged)) });
  };
}
