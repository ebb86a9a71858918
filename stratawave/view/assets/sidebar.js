// The controls at the side: what is shown, how, and the preview.

import { choice, showForm, showOptions } from "./controls.js";
import { byId, element, rebuild } from "./dom.js";
import { showRecipe } from "./exports.js";
import { showInterpreting } from "./interpreting.js";
import { isListed, merge, state, update } from "./state.js";

export function showSidebar(scene, panels) {
  showVariables(scene.inputs);
  showDisplay(scene, panels);
  showPreview(scene);
  showInterpreting(scene);
}

function showVariables(inputs) {
  const list = byId("variables");
  const all = inputs.flatMap(({ variables }, input) =>
    isListed(inputs, input) ? variables.map((variable) => ({ input, variable })) : [],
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
    inputs.flatMap(({ name, shape }, input) =>
      !isListed(inputs, input)
        ? []
        : [
            element("h3", { title: `${name}: ${shape}` }, name),
            ...all.filter((each) => each.input === input).map(box),
          ],
    ),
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

function showPreview({ subject, previews, preview }) {
  byId("preview-section").hidden = !subject;
  const tools = previews.map(([name, tool]) => [name, tool.label]);
  showForm(byId("preview"), [choice("preview", "Operator", tools)], state, update);
  const controls = preview ? subject.tools[state.preview].controls : [];
  showOptions(byId("preview-options"), state.preview, controls);
  byId("preview-recipe").parentElement.hidden = !preview;
  byId("preview-recipe").onclick = () => showRecipe(preview.request);
}
