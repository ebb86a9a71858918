// The horizons: their seeds and edits, and the tracking that these start.

import { Remote } from "./api.js";
import { edit, hasPicks, retract } from "./history.js";
import { state, update } from "./state.js";

export const COLOURS = ["#ffd400", "#22e07a", "#ff5cf0", "#35d6ff", "#ff8a2b", "#b59cff"];
/** By a horizon's id. */
const trackers = new Map();
export let failure = "";

export const faultsOf = (edits) => edits.map(({ fault }) => fault).filter(Boolean);

/** The server takes the first seeds, and then each erased area with the seeds that followed it. */
function requestOf({ input, variable, loaded, edits, fill, min_correlation }) {
  const stages = [{ seeds: [] }];
  for (const { seed, erase } of edits) {
    if (erase) stages.push({ erase, seeds: [] });
    else if (seed) stages.at(-1).seeds.push(seed);
  }
  const common = { input, variable, min_correlation, fill, faults: faultsOf(edits) };
  const used = stages.filter(({ erase, seeds }) => erase || seeds.length);
  if (loaded !== undefined) return { ...common, loaded, edits: used };
  const first = used.findIndex(({ seeds }) => seeds.length);
  return first < 0 ? null : { ...common, seeds: used[first].seeds, edits: used.slice(first + 1) };
}

function replaced(id, changes) {
  return state.horizons.map((own) => (own.id === id ? { ...own, ...changes } : own));
}

/** Keeps one horizon's picks in step with its edits. */
class Tracker {
  remote = new Remote("horizon");
  /** The last answer that came, to whose horizon a failure or Cancel goes back. */
  done = null;

  follow(horizon) {
    const request = requestOf(horizon);
    const answer = this.remote.want(request && { layer: request }, horizon);
    this.horizon = horizon;
    if (this.remote.error) {
      failure = this.remote.error;
      this.goBack();
    } else if (answer || !request) {
      this.done = answer;
    }
    return this;
  }

  goBack() {
    const { id, edits: now } = this.horizon;
    const { edits = [], fill, min_correlation } = this.done?.context ?? {};
    const before = { ...this.horizon, edits, fill, min_correlation };
    if (JSON.stringify(requestOf(before)) === JSON.stringify(requestOf(this.horizon))) return;
    // Work from an earlier visit is not dropped: Undo brings it back.
    (!this.done && now.length > 1 ? edit : retract)({ horizons: replaced(id, before) });
  }

  /** The request for the finished horizon, and what the server said of it. */
  get request() {
    return this.done?.request.layer;
  }

  get result() {
    return this.done?.result;
  }

  get colour() {
    return COLOURS[this.horizon.id % COLOURS.length];
  }

  /** Each seed's `labels` by dimension, on its peak or trough once that is known; and its `step`. */
  seeds(subject) {
    const dims = subject ? seedDims(subject) : [];
    const isCurrent =
      JSON.stringify(this.done?.context.edits) === JSON.stringify(this.horizon.edits);
    const settled = isCurrent ? this.result.seeds : [];
    return this.horizon.edits
      .filter(({ seed }) => seed)
      .map((step, at) => ({
        step,
        labels: new Map(dims.map((dim, n) => [dim, settled[at]?.[n] ?? step.seed[n]])),
      }));
  }
}

/** A tracker for each of the horizons, in their order. */
export function followHorizons() {
  for (const [id, { remote }] of trackers) {
    if (state.horizons.some((own) => own.id === id)) continue;
    remote.want(null);
    trackers.delete(id);
  }
  return state.horizons.map((horizon) => {
    if (!trackers.has(horizon.id)) trackers.set(horizon.id, new Tracker());
    return trackers.get(horizon.id).follow(horizon);
  });
}

export function cancel() {
  for (const tracker of trackers.values()) if (tracker.remote.isLoading) tracker.goBack();
}

function blank({ request: { input, variable } }) {
  const id = Math.max(-1, ...state.horizons.map((own) => own.id)) + 1;
  return { id, name: `Horizon ${id + 1}`, input, variable, edits: [] };
}

export function addHorizon(subject) {
  failure = "";
  const unused = state.horizons.findIndex((own) => !hasPicks(own));
  if (unused >= 0) update({ active: unused });
  else edit({ horizons: [...state.horizons, blank(subject)], active: state.horizons.length });
}

export function removeHorizon(id) {
  edit({ horizons: state.horizons.filter((own) => own.id !== id), active: 0 });
}

export function changeHorizon(changes, id = state.horizons[state.active].id) {
  failure = "";
  edit({ horizons: replaced(id, changes) });
}

/** The dimensions of a seed's numbers, in the order that `track_horizon` takes them. */
function seedDims(layer) {
  const names = layer.axes.map((axis) => axis.name);
  return ["cdp", "inline", "crossline", "time", "depth"].filter((name) => names.includes(name));
}

/** Seed the variable `subject` at a place, which maps at least its dimensions to labels. */
export function addSeed(subject, labels) {
  const seed = seedDims(subject).map((name) => labels.get(name));
  if (!seed.every(Number.isFinite)) return;
  // A line has no map to show, and its horizon is already on the section.
  if (!state.horizons.some(hasPicks) && seed.length > 2 && !state.map) update({ map: "horizon" });
  const horizon = state.horizons[state.active];
  failure = "";
  if (horizon) changeHorizon({ edits: [...horizon.edits, { seed }] });
  else edit({ horizons: [{ ...blank(subject), edits: [{ seed }] }], active: 0 });
}

export function removeSeed(step) {
  changeHorizon({ edits: state.horizons[state.active].edits.filter((own) => own !== step) });
}

/** An area to `erase`, or a `fault` that tracking and filling may not cross. */
export function addEdit(step) {
  changeHorizon({ edits: [...state.horizons[state.active].edits, step] });
}
