// The horizon: its seeds, the tracking that they start, and the controls for both.

import { Remote } from "./api.js";
import { byId } from "./dom.js";
import { changed, merge, state, update } from "./state.js";

const tracker = new Remote("horizon");
/** The last horizon that was tracked to the end, to which a failure or Cancel goes back. */
let tracked = null;
/** A horizon whose seeds all went at once, which Undo brings back. */
let cleared = null;
let failure = "";
export let isPicking = false;

export function setPicking(wanted) {
  isPicking = wanted;
  changed();
}

const seeds = () => state.horizon.seeds ?? [];

function setSeeds(list, source = {}) {
  failure = "";
  merge("horizon", { ...source, seeds: list });
}

export function undo() {
  if (seeds().length || !cleared) setSeeds(seeds().slice(0, -1));
  else update({ horizon: cleared });
  cleared = null;
}

function clear() {
  cleared = state.horizon;
  setSeeds([]);
}

function goBack() {
  if (!tracked && seeds().length > 1) cleared = state.horizon;
  const horizon = tracked?.request.layer ?? {};
  if (horizon !== state.horizon) update({ horizon });
}

export function cancel() {
  if (tracker.isLoading) goBack();
}

/** The dimensions of a seed's numbers, in the order that `track_horizon` takes them. */
function seedDims(layer) {
  const names = layer.axes.map((axis) => axis.name);
  return ["cdp", "inline", "crossline", "time", "depth"].filter((name) => names.includes(name));
}

/** Seed the variable `subject` at a cell of any panel that has all of its dimensions. */
export function addSeed(subject, cell) {
  const labels = new Map(cell.at.map(([axis, index]) => [axis.name, axis.label(index)]));
  const seed = seedDims(subject).map((name) => labels.get(name));
  if (seed.includes(undefined) || seeds().some((other) => `${other}` === `${seed}`)) return;
  // A line has no map to show, and its horizon is already on the section.
  if (!seeds().length && seed.length > 2 && !state.map) update({ map: "horizon" });
  setSeeds([...seeds(), seed], subject.request);
}

/** Keep tracking in step with the seeds. Gives the request for the finished horizon, or null. */
export function followSeeds() {
  const answer = tracker.want(seeds().length ? { layer: state.horizon } : null);
  if (tracker.error) {
    failure = tracker.error;
    goBack();
  } else if (answer || !seeds().length) {
    tracked = answer;
  }
  return tracked?.request.layer ?? null;
}

/** Each seed as a map from dimension to label: on its peak or trough, once that is known. */
export function placedSeeds(subject) {
  const dims = subject ? seedDims(subject) : [];
  const settled = tracked?.result.seeds ?? [];
  return seeds().map(
    (seed, at) => new Map(dims.map((dim, n) => [dim, (settled[at] ?? seed)?.[n]])),
  );
}

function note() {
  if (tracker.isLoading) return "Tracking…";
  if (!tracked) return isPicking ? "Click on a peak or a trough." : "";
  const { picked, traces, onPeak } = tracked.result;
  if (picked <= 10 * onPeak.length && picked < traces / 2) {
    return "The event was lost at once. Seed a stronger one, or lower Least match.";
  }
  const share = Math.floor((100 * picked) / traces) || "Under 1";
  return `${share}% of ${traces.toLocaleString("en")} traces, from ${onPeak.length} seed${onPeak.length > 1 ? "s" : ""}`;
}

function mismatch() {
  const onPeak = tracked?.result.onPeak ?? [];
  const odd = onPeak.indexOf(!onPeak[0]);
  const [first, other] = onPeak[0] ? ["peak", "trough"] : ["trough", "peak"];
  return odd < 0 ? "" : `Seed ${odd + 1} lies on a ${other}, but the first on a ${first}.`;
}

export function showTracking() {
  document.body.classList.toggle("picking", isPicking);
  byId("pick").ariaPressed = isPicking;
  byId("undo").disabled = !seeds().length && !cleared;
  byId("clear").disabled = !seeds().length;
  byId("tracking").hidden = !tracker.isLoading;
  const bar = byId("tracking").firstElementChild;
  if (tracker.progress) bar.value = tracker.progress;
  else bar.removeAttribute("value");
  byId("horizon-note").textContent = note();
  byId("horizon-fault").textContent = failure || mismatch();
  byId("horizon-results").hidden = !tracked;
}

byId("pick").onclick = () => setPicking(!isPicking);
byId("undo").onclick = undo;
byId("clear").onclick = clear;
byId("cancel").onclick = cancel;
