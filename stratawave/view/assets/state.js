// Everything that decides what is on screen. It is kept in the address, so a reload restores it.

const defaults = () => ({
  /** The `{input, variable}` of each variable that is shown. */
  shown: [],
  /** The dimension that is stepped through. */
  direction: "",
  /** By the link of an axis: the label of the slice, and the lowest and highest label in view. */
  at: {},
  ranges: {},
  display: {},
  /** By a panel's id: its colour map, and its limits while the colours are locked. */
  colourMaps: {},
  limits: {},
  /** The name of a tool, and by each tool's name the values of its controls. */
  preview: "",
  options: {},
  /**
   * Each has an `id`, a `name`, the `input` and `variable` that it lies in, any `loaded` input that
   * it starts from, and its `edits`: each a `seed`, an area to `erase`, or a `fault`.
   */
  horizons: [],
  /** The horizon that is worked on, what is mapped along it, and whether it is the datum. */
  active: 0,
  map: "",
  flatten: false,
  /** The input that gives a thickness its wavelet. */
  wavelet: "",
  /** The corners of the drawn line and of the volume's outline, each `[inline, crossline]`. */
  line: [],
  outline: [],
});

/** The parts that are the user's own work. */
export const PICKING = ["horizons", "active", "line", "outline"];

export const state = defaults();

let listener = () => {};
let isPending = false;
let saving = 0;

export function onChange(render) {
  listener = render;
}

/** Draw again, once, when the code that is running has finished. */
export function changed() {
  if (isPending) return;
  isPending = true;
  queueMicrotask(() => {
    isPending = false;
    listener();
  });
}

export function update(changes) {
  Object.assign(state, changes);
  // Browsers limit how often the address may change.
  clearTimeout(saving);
  saving = setTimeout(saveNow, 150);
  changed();
}

/** Change some entries of one part of the state. */
export function merge(part, changes) {
  update({ [part]: { ...state[part], ...changes } });
}

export function saveNow() {
  const plain = defaults();
  const entries = Object.entries(state)
    .map(([name, value]) => [name, JSON.stringify(value)])
    .filter(([name, text]) => text !== JSON.stringify(plain[name]));
  history.replaceState(null, "", `#${new URLSearchParams(entries)}`);
}

/**
 * Take the state from the address or, if that is bare, the `picking` that the server has kept.
 * What is damaged, or names no input, keeps its default.
 */
export function restore(inputs, picking) {
  const given = new URLSearchParams(location.hash.slice(1));
  const kept = (!given.size && parsed(picking)) || {};
  for (const [name, plain] of Object.entries(defaults())) {
    const value = parsed(given.get(name)) ?? kept[name];
    state[name] = value?.constructor === plain.constructor ? value : plain;
  }
  const exists = (each) => inputs[each?.input]?.variables.includes(each.variable);
  const all = inputs.map(({ variables }, input) => ({ input, variable: variables[0] }));
  state.shown = state.shown.filter(exists);
  if (!state.shown.length)
    state.shown = all.filter(({ input }) => isListed(inputs, input)).slice(0, 6);
  for (const shape of ["line", "outline"]) if (!state[shape].every(isPoint)) state[shape] = [];

  // The address of an earlier release holds one horizon, as its seeds.
  const { seeds, ...old } = parsed(given.get("horizon")) ?? {};
  if (Array.isArray(seeds)) {
    state.horizons = [{ ...old, id: 0, name: "Horizon 1", edits: seeds.map((seed) => ({ seed })) }];
  }
  const isEdit = (own) => isPoint(own?.seed) || (own?.erase ?? own?.fault)?.every?.(isPoint);
  const isSound = (own) =>
    exists(own) &&
    Number.isInteger(own.id) &&
    typeof own.name === "string" &&
    own.edits?.every?.(isEdit);
  state.horizons = state.horizons.filter(isSound);
  const survey = all.find(({ input }) => inputs[input].isSurvey);
  inputs.forEach(({ kind, name }, loaded) => {
    if (kind !== "horizon" || !survey || state.horizons.some((own) => own.loaded === loaded))
      return;
    const id = Math.max(-1, ...state.horizons.map((own) => own.id)) + 1;
    state.horizons.push({ id, name, ...survey, loaded, edits: [] });
  });
  if (!state.horizons[state.active]) state.active = 0;
  if (state.horizons.length && !given.size) state.map = "horizon";
  changed();
}

const isPoint = (point) => Array.isArray(point) && point.length > 1 && point.every(Number.isFinite);

/** Beside a survey, horizons, wells and wavelets serve it, and get no panels of their own. */
export const isListed = (inputs, input) =>
  inputs[input].kind === "data" || !inputs.some(({ isSurvey }) => isSurvey);

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
