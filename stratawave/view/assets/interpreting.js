// The controls for horizons, their maps, and the drawn line.

import { formatted } from "./axis.js";
import { choice, showForm, showOptions, toggle } from "./controls.js";
import { button, byId, element, rebuild } from "./dom.js";
import { mode, setMode, toggleMode } from "./drawing.js";
import { saveTable, showRecipe } from "./exports.js";
import { canUndo, edit, undo } from "./history.js";
import { addHorizon, cancel, changeHorizon, failure, removeHorizon } from "./horizons.js";
import { state, update } from "./state.js";

const CORRELATION = {
  name: "min_correlation",
  label: "Least match",
  default: 0.7,
  span: [0.3, 0.95, 0.05],
};
const FILL = {
  name: "fill",
  label: "Fill holes",
  default: false,
  choices: [false, 5, 20, true],
  labels: ["No", "5 traces in", "20 traces in", "All"],
};
/** Beyond this share of filled traces, a horizon is more guessed than picked. */
const MOST_FILLED = 0.3;
const MODES = {
  pick: "seeds",
  erase: "erase",
  fault: "fault",
  "draw-line": "line",
  "draw-outline": "outline",
};

let lastControls = "";

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function note(active) {
  if (active?.remote.isLoading) return "Tracking…";
  if (!active?.result) return mode === "seeds" ? "Click on a peak or a trough." : "";
  const { picked, traces, onPeak } = active.result;
  if (picked <= 10 * onPeak.length && picked < traces / 2) {
    return "The event was lost at once. Seed a stronger one, or lower Least match.";
  }
  const share = Math.floor((100 * picked) / traces) || "Under 1";
  return `${share}% of ${counted(traces, "trace")}${onPeak.length ? `, from ${counted(onPeak.length, "seed")}` : ""}`;
}

function flaws({ holes, steps, filled, traces } = {}) {
  const share = Math.ceil((100 * filled) / traces);
  return [
    holes && counted(holes, "hole"),
    steps && counted(steps, "step"),
    filled && `${share}% filled`,
  ]
    .filter(Boolean)
    .join(", ");
}

function doubt({ onPeak = [], filled, traces, warnings = [] } = {}) {
  if (warnings.length) return warnings.at(-1);
  if (filled > MOST_FILLED * traces) {
    return "Much is filled in, and a fill knows nothing of a fault's throw. Draw the faults, and seed each block.";
  }
  const odd = onPeak.indexOf(!onPeak[0]);
  const [first, other] = onPeak[0] ? ["peak", "trough"] : ["trough", "peak"];
  return odd < 0 ? "" : `Seed ${odd + 1} lies on a ${other}, but the first on a ${first}.`;
}

function row({ horizon: { id, loaded }, colour }, active) {
  const radio = element("input", {
    type: "radio",
    name: "active",
    ariaLabel: "Work on this horizon",
  });
  radio.oninput = () => update({ active });
  radio.style.accentColor = radio.style.outlineColor = colour;
  const name = element("input", { type: "text", ariaLabel: "Name", maxLength: 60 });
  name.onchange = () => changeHorizon({ name: name.value.trim() || `Horizon ${id + 1}` }, id);
  name.onkeydown = ({ key }) => key === "Enter" && name.blur();
  name.onfocus = radio.oninput;
  const remove = button("×", () => removeHorizon(id), {
    title: "Delete",
    hidden: loaded !== undefined,
  });
  return element("div", { className: "horizon" }, radio, name, remove);
}

function showList({ trackers, active }) {
  const list = byId("horizons");
  rebuild(
    list,
    trackers.map(({ horizon }) => horizon.id),
    () => trackers.map(row),
  );
  trackers.forEach((tracker, at) => {
    const [radio, name] = list.children[at].children;
    radio.checked = tracker === active;
    if (document.activeElement !== name) name.value = tracker.horizon.name;
  });
}

function showVolume({ bed, volume, isVolume }) {
  byId("volume-section").hidden = !(bed && isVolume);
  byId("draw-outline").textContent = state.outline.length
    ? "Redraw the outline"
    : "Volume in an outline";
  const row = volume.answer?.result;
  const figure = (value) => Number(value.toPrecision(3)).toLocaleString("en");
  const line = (title, name) =>
    `${title} ${figure(row[name])} ${row[`${name}_units`]} (${figure(row[`${name}_low`])} to ${figure(row[`${name}_high`])})`;
  const found =
    row && `${line("Volume", "volume")}\n${line("Area", "area")}\nThe intervals hold 80%.`;
  const waiting = volume.isLoading && `Summing… ${formatted(Math.round(100 * volume.progress))}%`;
  byId("volume").textContent = waiting || volume.error || found || "";
  byId("volume").className = volume.error ? "error" : "";
}

function showMap(scene) {
  const { active, maps, map, bed, wavelets } = scene;
  const controls = [
    ...(active?.result?.seeds.length ? [CORRELATION] : []),
    FILL,
    choice(
      "map",
      "Map",
      maps.map((each) => [each.choice, each.label]),
    ),
    ...(bed && wavelets.length
      ? [{ ...choice("wavelet", "Wavelet", wavelets, "Estimated or Ricker") }]
      : []),
    toggle("flatten", "Flatten the sections", false),
  ];
  showForm(
    byId("horizon"),
    controls,
    { ...state, ...active?.horizon },
    (change) => {
      if ("flatten" in change) update({ ranges: timeless(state.ranges), at: timeless(state.at) });
      if ("fill" in change || "min_correlation" in change) changeHorizon(change);
      else update(change);
    },
    "onchange",
  );
  showOptions(byId("flatten-options"), "flatten", scene.flattening?.controls);
  showOptions(byId("map-options"), map?.tool, map?.controls);
  showVolume(scene);
  // New controls may lie below the window's edge.
  const shown = active?.request
    ? `${map?.tool} ${state.flatten} ${Boolean(scene.volume.answer)}`
    : "";
  if (shown && shown !== lastControls) byId("horizon-results").scrollIntoView({ block: "nearest" });
  lastControls = shown;
  const stem = active?.horizon.name.replace(/\.\w+$/, "").replace(/[^\p{L}\p{N}]+/gu, "_");
  byId("save-horizon").onclick = ({ target }) => saveTable(target, `${stem}.txt`, active.request);
  byId("save-map").disabled = !map;
  byId("save-map").onclick = ({ target }) => saveTable(target, `${stem}_map.txt`, map.request);
  byId("map-recipe").onclick = () =>
    showRecipe(map?.request ?? active.request, bed ? state.outline : []);
}

const timeless = ({ time, depth, ...others }) => others;

export function showInterpreting(scene) {
  const { seeded, active, trackers, isVolume, line } = scene;
  byId("horizon-section").hidden = !seeded;
  byId("line-section").hidden = !isVolume;
  document.body.classList.toggle("picking", Boolean(mode));
  for (const [id, own] of Object.entries(MODES)) byId(id).ariaPressed = mode === own;
  showList(scene);
  byId("undo").disabled = !canUndo();
  byId("clear").disabled = !active?.horizon.edits.length;
  byId("erase").hidden = byId("fault").hidden = !isVolume;
  byId("erase").disabled = !active?.request;
  byId("editing").hidden = !trackers.length;
  byId("new-horizon").onclick = () => {
    addHorizon(seeded);
    setMode("seeds");
  };
  const loading = trackers.find(({ remote }) => remote.isLoading)?.remote;
  byId("tracking").hidden = !loading;
  const bar = byId("tracking").firstElementChild;
  if (loading?.progress) bar.value = loading.progress;
  else bar.removeAttribute("value");
  byId("horizon-note").textContent = note(active);
  byId("horizon-flaws").textContent = flaws(active?.result);
  byId("horizon-fault").textContent = failure || doubt(active?.result);
  byId("horizon-results").hidden = !active?.request;
  showMap(scene);
  byId("remove-line").hidden = byId("line-recipe").hidden = !line;
  byId("line-recipe").onclick = () => showRecipe(line.request);
}

for (const [id, own] of Object.entries(MODES)) byId(id).onclick = () => toggleMode(own);
byId("undo").onclick = undo;
byId("clear").onclick = () => changeHorizon({ edits: [], fill: false });
byId("cancel").onclick = cancel;
byId("remove-line").onclick = () => edit({ line: [] });
