// From the state to the list of panels, and to what they all share.

import { Remote } from "./api.js";
import { toggle, valuesOf } from "./controls.js";
import { Described } from "./layer.js";
import { state } from "./state.js";
import { followSeeds, placedSeeds } from "./tracking.js";

/** Picks read the whole grid, so a larger one gets them only on request. */
const MOST_NODES_PICKED = 4e6;
/** Gathers of up to this many traces open as wiggles. */
const MOST_WIGGLES = 60;
const variables = new Map();
const footprints = new Map();

const idOf = ({ input, variable }) => `${input}:${variable}`;

function kept(map, key, make) {
  if (!map.has(key)) map.set(key, make());
  return map.get(key);
}

/** The description of a variable as it was given, once that has arrived. */
function plain({ input, variable }) {
  const described = kept(variables, idOf({ input, variable }), () => new Described());
  return described.follow({ input, variable });
}

const hasRole = (layer, ...roles) =>
  Object.values(layer?.tools ?? {}).some((tool) => roles.includes(tool.role));

export class Scene {
  constructor(inputs) {
    this.inputs = inputs;
    this.layers = state.shown.map(plain).filter(Boolean);
    /** The variable that is previewed, and the one that is tracked. */
    this.subject = this.layers.find((layer) => hasRole(layer, "traces", "grid"));
    this.seeded = state.horizon.seeds?.length
      ? plain(state.horizon)
      : this.layers.find((layer) => hasRole(layer, "map"));
    this.horizon = followSeeds();
    this.seeds = placedSeeds(this.seeded);
    this.previews = Object.entries(this.subject?.tools ?? {}).filter(([, tool]) =>
      ["traces", "stack", "grid"].includes(tool.role),
    );
    this.preview = this.previews.some(([name]) => name === state.preview) ? this.#preview() : null;
    this.displayControls = this.#displayControls();
    this.display = valuesOf(this.displayControls, state.display);
    this.maps = this.horizon && this.seeded ? this.#maps() : [];
    this.map = this.maps.find((map) => map.choice === state.map);
    this.plans = [...state.shown.map((each) => this.#variable(each)), this.preview, this.map]
      .filter(Boolean)
      .map((plan) => this.#gained(plan));
    const saved = state.shown.filter(({ variable }) => variable === "horizon");
    this.horizons = [this.horizon, ...saved].filter(Boolean);
  }

  /** Where an input lies on the ground, once that is known. */
  footprintOf(input) {
    const layer = this.layers.find((each) => each.request.input === input)?.request;
    const remote = kept(footprints, input, () => new Remote("footprint"));
    return (layer ? remote.want({ layer }) : remote.answer)?.result;
  }

  /** For the first panel, the wavelet bands whose picks it shows: the preview's, or a result's. */
  picksFor(plan) {
    if (plan.id !== this.plans[0].id || !(this.display.edges || this.display.corners)) return null;
    if (this.preview?.request.tools[0].name !== "edges")
      return this.layers.find((layer) => layer.hasPicks)?.request;
    // All bands have the same picks.
    const [{ name, options }] = this.preview.request.tools;
    return { ...this.preview.request, tools: [{ name, options: { ...options, band: "modulus" } }] };
  }

  #tool(layer, name) {
    return { name, options: valuesOf(layer.tools[name].controls, state.options[name]) };
  }

  #variable(request) {
    const { name, variables: names } = this.inputs[request.input];
    const isSigned = ["amplitude", "band"].includes(request.variable) || names.length === 1;
    const source = plain(request);
    const stations = source?.hasStations && request;
    // Until the description has come, it is not known whether the panel gets gain.
    const isSettled = source || variables.get(idOf(request)).error;
    return isSettled && { id: idOf(request), request, notes: [name], isSigned, source, stations };
  }

  #preview() {
    const source = this.subject;
    const tool = this.#tool(source, state.preview);
    const shown = tool.options.attribute ?? tool.options.band ?? "";
    return {
      id: `${tool.name}:${shown}`,
      request: { ...source.request, tools: [tool] },
      notes: ["preview"],
      isSigned: ["whiten", "smooth"].includes(tool.name) || shown === "band",
      source,
    };
  }

  #gained(plan) {
    if (!(this.display.gain && plan.isSigned && plan.source?.tools.gain)) return plan;
    const options = valuesOf(plan.source.tools.gain.controls, this.display);
    const tools = [...(plan.request.tools ?? []), { name: "gain", options }];
    const { units } = plan.source.axes.find((axis) => axis.isDown);
    const notes = [...plan.notes, `AGC ${options.window} ${units}`];
    return { ...plan, request: { ...plan.request, tools }, notes };
  }

  #displayControls() {
    const controls = [
      { name: "clip", label: "Clip (%)", default: 99, span: [80, 100, 0.1] },
      toggle("lock", "Lock", false),
    ];
    const traces = this.layers.find((layer) => layer.tools.gain);
    if (traces) {
      const fold = traces.axes.find(({ name }) => name === "trace")?.size;
      const isGather = traces.name === "amplitude" && fold !== undefined;
      controls.push(
        toggle("wiggles", "Wiggles", isGather && fold <= MOST_WIGGLES),
        toggle("gain", "Gain", isGather),
      );
      if (state.display.gain ?? isGather) controls.push(...traces.tools.gain.controls);
    }
    const grid = this.layers.find((layer) => layer.tools.edges);
    if (this.layers.some((layer) => layer.hasStations))
      controls.push(toggle("stations", "Stations", true));
    if (grid && (state.preview === "edges" || this.layers.some((layer) => layer.hasPicks))) {
      const nodes = grid.axes[0].size * grid.axes[1].size;
      const isSmall = nodes <= MOST_NODES_PICKED;
      controls.push(toggle("edges", "Edges", isSmall), toggle("corners", "Corners", isSmall));
    }
    return controls;
  }

  /** Everything that can be mapped along the horizon. */
  #maps() {
    const { horizon, seeded, preview } = this;
    const own = (show, label) => ({ choice: show, label, request: { ...horizon, show } });
    const along = (choice, label, source, name, before = []) => {
      const tools = [...before, this.#tool(source, name)];
      const request = { ...source.request, tools, horizon };
      return { choice, label, request, tool: name, controls: source.tools[name].controls };
    };
    const mappable = this.layers.filter((layer) => layer.tools.along);
    const named = ({ title, request }) =>
      this.inputs.length > 1 ? `${title}, ${this.inputs[request.input].name}` : title;
    const maps = [
      own("horizon", seeded.axes.find((axis) => axis.isDown).title),
      own("trust", "Trust"),
      own("correlation", "Correlation"),
      ...mappable.map((each) => along(idOf(each.request), named(each), each, "along")),
      preview?.source.tools.along &&
        along("preview", "Preview", preview.source, "along", preview.request.tools),
      along("thickness", "Bed thickness", seeded, "thickness"),
    ];
    return maps.filter(Boolean).map((map) => ({
      ...map,
      id: `map:${map.choice}`,
      notes: [map.tool ? "along the horizon" : "as tracked"],
      isMap: true,
    }));
  }
}
