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
  /** `{input, variable, seeds, min_correlation}`, and what is mapped along that horizon. */
  horizon: {},
  map: "",
});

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
  saving = setTimeout(save, 150);
  changed();
}

/** Change some entries of one part of the state. */
export function merge(part, changes) {
  update({ [part]: { ...state[part], ...changes } });
}

function save() {
  const plain = defaults();
  const entries = Object.entries(state)
    .map(([name, value]) => [name, JSON.stringify(value)])
    .filter(([name, text]) => text !== JSON.stringify(plain[name]));
  history.replaceState(null, "", `#${new URLSearchParams(entries)}`);
}

/** Take the state from the address. What is damaged, or names no input, keeps its default. */
export function restore(inputs) {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [name, plain] of Object.entries(defaults())) {
    const value = parsed(given.get(name));
    state[name] = value?.constructor === plain.constructor ? value : plain;
  }
  const exists = (each) => inputs[each?.input]?.variables.includes(each.variable);
  state.shown = state.shown.filter(exists);
  if (!state.shown.length) {
    state.shown = inputs.slice(0, 6).map((each, input) => ({ input, variable: each.variables[0] }));
  }
  if (!exists(state.horizon) || !Array.isArray(state.horizon.seeds)) state.horizon = {};
  changed();
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
