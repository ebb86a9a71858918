// From the state to the list of panels, and to what they all share.

import { Remote } from "./api.js";
import { choice, toggle, valuesOf } from "./controls.js";
import { followHorizons } from "./horizons.js";
import { Described } from "./layer.js";
import { isListed, state } from "./state.js";

/** Picks read the whole grid, so a larger one gets them only on request. */
const MOST_NODES_PICKED = 4e6;
/** Gathers of up to this many traces open as wiggles. */
const MOST_WIGGLES = 60;
const variables = new Map();
const footprints = new Map();
const [wells, volume] = [new Remote("wells"), new Remote("volume")];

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
    this.trackers = followHorizons();
    this.active = this.trackers[state.active];
    this.seeded = this.active
      ? plain(this.active.horizon)
      : this.layers.find((layer) => hasRole(layer, "map"));
    this.isVolume = ["inline", "crossline"].every((dim) => this.#axis(dim));
    const hasWells = inputs.some(({ kind }) => kind === "well") && this.seeded;
    this.wells = wells.want(hasWells ? { log: String(state.display.log ?? "") } : null)?.result;
    this.remotes = [wells];
    this.previews = Object.entries(this.subject?.tools ?? {}).filter(([, tool]) =>
      ["traces", "stack", "grid"].includes(tool.role),
    );
    this.preview = this.previews.some(([name]) => name === state.preview) ? this.#preview() : null;
    this.overlays = this.#overlays();
    this.wavelets = inputs.flatMap(({ name, variables: own }, at) =>
      own.includes("wavelet") ? [[`${at}`, name]] : [],
    );
    this.maps = this.active?.request && this.seeded ? this.#maps() : [];
    this.map = this.maps.find((map) => map.choice === state.map);
    this.displayControls = this.#displayControls();
    this.display = valuesOf(this.displayControls, state.display);
    if (this.display.wells === false) this.wells = null;
    this.flattening =
      state.flatten && this.active?.request ? this.seeded?.tools.flatten : undefined;
    const overlay = this.overlays.find((each) => each.choice === this.display.overlay);
    this.overlay = overlay && this.#flattened(overlay);
    const sections = [...state.shown.map((each) => this.#variable(each)), this.preview]
      .filter(Boolean)
      .map((plan) => this.#flattened(this.#gained(plan)));
    this.line = this.isVolume && state.line.length > 1 && this.#line(sections);
    this.plans = [...sections, this.line, this.map].filter(Boolean);
    /** The thickness that is mapped, if one is; and its volume in the outline. */
    this.bed = this.map?.tool === "thickness" && this.map.request;
    this.volume = volume;
    volume.want(
      this.bed && state.outline.length ? { layer: this.bed, outline: state.outline } : null,
    );
    this.surfaces = this.#surfaces();
  }

  #axis(dim) {
    return this.seeded?.axes.find(({ name }) => name === dim);
  }

  /** The distance between the survey's labels along a dimension. */
  stepOf(dim) {
    const axis = this.#axis(dim);
    return axis ? (axis.extent[1] - axis.extent[0]) / axis.size : 1;
  }

  get sampleInterval() {
    return this.stepOf(this.#axis("depth") ? "depth" : "time");
  }

  /** What is posted on sections: each horizon, and the top and base of the mapped bed. */
  #surfaces() {
    const horizons = this.trackers
      .filter(({ request }) => request)
      .map(({ horizon: { id, name }, colour, request }) => ({ id, name, colour, request }));
    const posted = (post, name) => ({
      id: post,
      name,
      colour: "white",
      request: { ...this.bed, post },
      isBed: true,
    });
    return [
      ...horizons,
      ...(this.bed ? [posted("bed_top", "Bed top"), posted("bed_base", "Bed base")] : []),
    ];
  }

  /** What can be blended over the seismic: coherence, the preview, or any other variable. */
  #overlays() {
    const { seeded, inputs, preview } = this;
    if (!seeded) return [];
    const others = inputs.flatMap(({ name, variables: names, isSurvey }, input) =>
      (isSurvey && isListed(inputs, input) ? names : []).map((variable) => ({
        choice: idOf({ input, variable }),
        label: inputs.length > 1 ? `${variable}, ${name}` : variable,
        request: { input, variable },
      })),
    );
    const coherence = seeded.tools.coherence && {
      ...seeded.request,
      tools: [this.#tool(seeded, "coherence")],
    };
    return [
      coherence && { choice: "coherence", label: "Coherence", request: coherence },
      preview &&
        state.preview !== "blend" && {
          choice: "preview",
          label: "Preview",
          request: preview.request,
        },
      ...others.filter((own) => own.choice !== idOf(seeded.request)),
    ]
      .filter(Boolean)
      .map((own) => ({ ...own, notes: [], source: seeded }));
  }

  #flattened(plan) {
    if (!(this.flattening && plan.source?.tools.flatten)) return plan;
    const tools = [...(plan.request.tools ?? []), this.#tool(this.seeded, "flatten")];
    const request = { ...plan.request, tools, horizon: this.active.request };
    const notes = [...plan.notes, `flattened on ${this.active.horizon.name}`];
    return { ...plan, request, notes, isFlat: true };
  }

  /** The first volume's section along the drawn line. */
  #line(sections) {
    const plan = sections.find(({ source }) => source?.tools.along);
    const notes = plan && ["Along the line", ...plan.notes];
    return plan && { ...plan, id: "line", request: { ...plan.request, line: state.line }, notes };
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
    const isSeismic = source === this.seeded;
    const plan = {
      id: idOf(request),
      request,
      notes: [name],
      isSigned,
      isSeismic,
      source,
      stations,
    };
    return isSettled && plan;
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
    if (this.map) controls.push(toggle("contours", "Contours", true));
    if (this.wells) controls.push(toggle("wells", "Wells", true));
    const grid = this.layers.find((layer) => layer.tools.edges);
    if (this.layers.some((layer) => layer.hasStations))
      controls.push(toggle("stations", "Stations", true));
    if (grid && (state.preview === "edges" || this.layers.some((layer) => layer.hasPicks))) {
      const nodes = grid.axes[0].size * grid.axes[1].size;
      const isSmall = nodes <= MOST_NODES_PICKED;
      controls.push(toggle("edges", "Edges", isSmall), toggle("corners", "Corners", isSmall));
    }
    if (this.overlays.length) {
      controls.push(
        choice(
          "overlay",
          "Blend",
          this.overlays.map((each) => [each.choice, each.label]),
        ),
      );
    }
    if (state.display.overlay)
      controls.push({ name: "opacity", label: "Opacity", default: 0.7, span: [0.1, 1, 0.05] });
    if (this.wells)
      controls.push(
        choice(
          "log",
          "Log",
          this.wells.logs.map((name) => [name, name]),
        ),
      );
    return controls;
  }

  /** Everything that can be mapped along the horizon. */
  #maps() {
    const { active, seeded, preview } = this;
    const horizon = active.request;
    const own = (show, label) => ({ choice: show, label, request: { ...horizon, show } });
    const along = (choice, label, source, name, before = []) => {
      const tools = [...before, this.#tool(source, name)];
      const request = { ...source.request, tools, horizon };
      if (name === "thickness" && this.wavelets.some(([own]) => own === state.wavelet))
        request.wavelet = Number(state.wavelet);
      return { choice, label, request, tool: name, controls: source.tools[name].controls };
    };
    const between = (other) => {
      const [top, base] = [active, other].sort((a, b) => a.result.middle - b.result.middle);
      const request = {
        ...seeded.request,
        tools: [{ name: "isochron" }],
        horizon: top.request,
        base: base.request,
      };
      const note = `${top.horizon.name} to ${base.horizon.name}`;
      return {
        choice: `isochron:${other.horizon.id}`,
        label: `Isochron: ${other.horizon.name}`,
        request,
        note,
      };
    };
    const mappable = this.layers.filter((layer) => layer.tools.along);
    const named = ({ title, request }) =>
      this.inputs.length > 1 ? `${title}, ${this.inputs[request.input].name}` : title;
    const maps = [
      own("horizon", seeded.axes.find((axis) => axis.isDown).title),
      active.result.maps.includes("trust") && own("trust", "Trust"),
      active.result.maps.includes("correlation") && own("correlation", "Correlation"),
      ...this.trackers.filter((other) => other !== active && other.request).map(between),
      ...mappable.map((each) => along(idOf(each.request), named(each), each, "along")),
      preview?.source.tools.along &&
        along("preview", "Preview", preview.source, "along", preview.request.tools),
      along("thickness", "Bed thickness", seeded, "thickness"),
    ];
    return maps.filter(Boolean).map((map) => ({
      ...map,
      id: `map:${map.choice}`,
      notes: [map.note ?? `${map.tool ? "along " : ""}${active.horizon.name}`],
      isMap: true,
    }));
  }
}
