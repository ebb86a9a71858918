// The user's own work: horizons, the drawn line and the outline. Each change can be undone.

import { ask } from "./api.js";
import { PICKING, saveNow, state, update } from "./state.js";

const earlier = [];

const snapshot = () =>
  JSON.stringify(Object.fromEntries(PICKING.map((part) => [part, state[part]])));

function put(changes) {
  update(changes);
  saveNow();
  // A server that has gone is reported by the panels, and the address still holds the work.
  ask("keep", { picking: snapshot() }).catch(() => {});
}

export function edit(changes) {
  earlier.push(snapshot());
  put(changes);
}

/** Take back what failed or was cancelled, as if it had never been done. */
export function retract(changes) {
  put(changes);
  const work = (text) => JSON.stringify(JSON.parse(text).horizons.filter(hasPicks));
  if (earlier.length && work(earlier.at(-1)) === work(snapshot())) put(JSON.parse(earlier.pop()));
}

export const hasPicks = ({ loaded, edits }) => loaded !== undefined || edits.length > 0;

export const canUndo = () => earlier.length > 0 || state.horizons[state.active]?.edits.length > 0;

/** After a reload only the horizons themselves are known, and their last steps go one by one. */
export function undo() {
  if (earlier.length) return put(JSON.parse(earlier.pop()));
  const shorter = (own, at) =>
    at === state.active ? { ...own, edits: own.edits.slice(0, -1) } : own;
  put({ horizons: state.horizons.map(shorter) });
}
