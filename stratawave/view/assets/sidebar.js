// The controls at the side: what is shown, how, the preview and the map.

import { showForm } from "./controls.js";
import { byId, element, rebuild } from "./dom.js";
import { saveTable, showRecipe } from "./exports.js";
import { merge, state, update } from "./state.js";
import { showTracking } from "./tracking.js";

const CORRELATION = {
  name: "min_correlation",
  label: "Least match",
  default: 0.7,
  span: [0.3, 0.95, 0.05],
};

let lastControls = "";

export function showSidebar(scene, panels) {
  showVariables(scene.inputs);
  showDisplay(scene, panels);
  showPreview(scene);
  showHorizon(scene);
}

function showVariables(inputs) {
  const list = byId("variables");
  const all = inputs.flatMap(({ variables }, input) =>
    variables.map((variable) => ({ input, variable })),
  );
  const isSame = (a, b) => a.input === b.input && a.variable === b.variable;
  const box = (own) => {
    const oninput = ({ target }) => {
      const others = state.shown.filter((each) => !isSame(each, own));
      update({ shown: target.checked ? [...others, own] : others });
    };
    return element("label", {}, element("input", { type: "checkbox", oninput }), own.variable);
  };
  rebuild(list, all, () =>
    inputs.flatMap(({ name, shape }, input) => [
      element("h3", { title: `${name}: ${shape}` }, name),
      ...all.filter((each) => each.input === input).map(box),
    ]),
  );
  list.querySelectorAll("input").forEach((input, number) => {
    input.checked = state.shown.some((each) => isSame(each, all[number]));
  });
}

function showDisplay(scene, panels) {
  showForm(byId("display"), scene.displayControls, state.display, (change) => {
    const limits = panels.map((panel) => [panel.id, panel.colours?.limits]);
    if ("lock" in change) update({ limits: change.lock ? Object.fromEntries(limits) : {} });
    // The limits that were locked would suit neither another clip nor another gain.
    else if ("clip" in change || "gain" in change) Object.assign(change, { lock: false });
    merge("display", change);
  });
}

function choice(name, label, pairs) {
  const all = [["", "None"], ...pairs];
  return {
    name,
    label,
    default: "",
    choices: all.map(([key]) => key),
    labels: all.map(([, text]) => text),
  };
}

function showOptions(container, name, controls = []) {
  showForm(container, controls, state.options[name], (change) => {
    merge("options", { [name]: { ...state.options[name], ...change } });
  });
}

function showPreview({ subject, previews, preview }) {
  byId("preview-section").hidden = !subject;
  const tools = previews.map(([name, tool]) => [name, tool.label]);
  showForm(byId("preview"), [choice("preview", "Operator", tools)], state, update);
  const controls = preview ? subject.tools[state.preview].controls : [];
  showOptions(byId("preview-options"), state.preview, controls);
  byId("preview-recipe").parentElement.hidden = !preview;
  byId("preview-recipe").onclick = () => showRecipe(preview.request);
}

function showHorizon({ seeded, horizon, maps, map }) {
  byId("horizon-section").hidden = !seeded;
  showTracking();
  const mapped = choice(
    "map",
    "Map",
    maps.map((each) => [each.choice, each.label]),
  );
  showForm(
    byId("horizon"),
    [CORRELATION, mapped],
    { ...state.horizon, map: state.map },
    (change) => ("map" in change ? update(change) : merge("horizon", change)),
  );
  showOptions(byId("map-options"), map?.tool, map?.controls);
  // New controls may lie below the window's edge.
  const controls = horizon ? `${map?.tool}` : "";
  if (controls && controls !== lastControls)
    byId("horizon-section").scrollIntoView({ block: "nearest" });
  lastControls = controls;
  byId("save-horizon").onclick = ({ target }) => saveTable(target, "horizon.txt", horizon);
  byId("save-map").disabled = !map;
  byId("save-map").onclick = ({ target }) => saveTable(target, "map.txt", map.request);
  byId("map-recipe").onclick = () => showRecipe(map?.request ?? horizon);
}
