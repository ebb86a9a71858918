// The horizon: its seeds, the tracking that they start, and the controls for both.

import { Remote } from "./api.js";
import { byId } from "./dom.js";
import { changed, merge, state, update } from "./state.js";

const tracker = new Remote("horizon");
/** The last horizon that was tracked to the end, to which a failure or Cancel goes back. */
let tracked = null;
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

export const undo = () => setSeeds(seeds().slice(0, -1));

export function cancel() {
  if (tracker.isLoading) update({ horizon: tracked?.request.layer ?? {} });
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
    update({ horizon: tracked?.request.layer ?? {} });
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
  const share = Math.floor((100 * picked) / traces);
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
  byId("undo").disabled = byId("clear").disabled = !seeds().length;
  byId("tracking").hidden = !tracker.isLoading;
  const bar = byId("tracking").firstElementChild;
  if (tracker.progress) bar.value = tracker.progress;
  else bar.removeAttribute("value");
  byId("horizon-note").textContent = note();
  byId("horizon-fault").textContent = failure || mismatch();
  const results = byId("horizon-results");
  const isNew = tracked && results.hidden;
  results.hidden = !tracked;
  // Once its controls have been built, since they may lie below the window's edge.
  if (isNew)
    requestAnimationFrame(() => byId("horizon-section").scrollIntoView({ block: "nearest" }));
}

byId("pick").onclick = () => setPicking(!isPicking);
byId("undo").onclick = undo;
byId("clear").onclick = () => setSeeds([]);
byId("cancel").onclick = cancel;
