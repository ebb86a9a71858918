// The page: every change of the state, and every answer that arrives, draws all of it again.

import { ask } from "./api.js";
import { clamp } from "./axis.js";
import { showBaseMap } from "./basemap.js";
import { setColourMaps } from "./colours.js";
import { showAbout } from "./dialog.js";
import { byId } from "./dom.js";
import { clicked, finishShape, hint, isDrawing } from "./drawing.js";
import { savePicture } from "./exports.js";
import { attachGestures } from "./gestures.js";
import { attachKeys } from "./keys.js";
import { linkAxes } from "./links.js";
import { Panel } from "./panel.js";
import { cellUnder, setPointer, showReadout } from "./readout.js";
import { Scene } from "./scene.js";
import { showSidebar } from "./sidebar.js";
import { onChange, restore, state, update } from "./state.js";
import { showToolbar } from "./toolbar.js";

/** What the last drawing showed. */
let view = { panels: [], sliced: [], directions: [] };

const pointerHandlers = {
  hover(panel, pixel) {
    setPointer(panel, pixel);
    showReadout(view.panels);
  },
  click(panel, pixel) {
    // A corner that is put beside the map lands on its edge.
    const { left, right, top, bottom } = panel.frame.box;
    const inside = {
      x: clamp(pixel.x, left + 0.5, right - 0.5),
      y: clamp(pixel.y, top + 0.5, bottom - 0.5),
    };
    const cell = cellUnder(panel, isDrawing() ? inside : pixel);
    if (cell) clicked(view.scene, panel, pixel, cell);
  },
  doubleClick(panel, pixel) {
    if (isDrawing()) return finishShape();
    for (const [axis, index] of cellUnder(panel, pixel)?.at ?? []) {
      axis.link.index = axis.link.axis.nearestCell(axis.value(index));
    }
  },
};

function panelFor(plan) {
  let panel = view.panels.find(({ id }) => id === plan.id);
  if (!panel) {
    panel = new Panel(plan.id);
    attachGestures(panel, pointerHandlers);
  }
  panel.follow(plan);
  return panel;
}

/** Pictures go side by side, and curves below them. Beside maps, sections go one above another. */
function layOut(panels) {
  for (const old of view.panels) if (!panels.includes(old)) old.remove();
  const curves = panels.filter((panel) => panel.arranged && !panel.arranged.y);
  const pictures = panels.filter((panel) => !curves.includes(panel));
  const hasSection = pictures.some((panel) => panel.arranged?.y.isDown);
  const isMap = (panel) => (panel.arranged ? !panel.arranged.y.isDown : panel.plan.isMap);
  const maps = hasSection ? pictures.filter(isMap) : [];
  const images = pictures.filter((panel) => !maps.includes(panel));
  const rows = maps.length ? 3 : images.length > 3 ? 2 : 1;
  document.body.style.setProperty("--columns", Math.min(Math.ceil(images.length / rows) || 1, 3));
  for (const [id, own] of Object.entries({ images, maps, curves })) {
    const row = byId(id);
    const elements = own.map((panel) => panel.element);
    if (elements.some((each, at) => each !== row.children[at])) row.replaceChildren(...elements);
  }
  byId("message").hidden = panels.length > 0;
  if (!state.shown.length) byId("message").textContent = "Tick a variable under Data to show it.";
}

function render(inputs) {
  const scene = new Scene(inputs);
  const panels = scene.plans.map(panelFor);
  const described = panels.filter((panel) => panel.layer);
  linkAxes(described.flatMap((panel) => panel.layer.axes));
  const fixed = described.flatMap((panel) => panel.arranged.fixed);
  const sliced = [...new Set(fixed.map((axis) => axis.link))];
  const directions =
    described.find((panel) => panel.arranged.directions.length)?.arranged.directions ?? [];
  layOut(panels);
  view = { scene, panels, sliced, directions };
  showToolbar(directions, sliced);
  for (const panel of panels) panel.show(scene, sliced[0]);
  showSidebar(scene, panels);
  showBaseMap(panels[0], panels[0] && scene.footprintOf(panels[0].plan.request.input));
  showReadout(panels);
  byId("hint").textContent = (isDrawing() && hint()) || "";
  byId("picture").disabled = !panels.length;
}

function start({ result: { inputs, colourMaps, picking } }) {
  document.title = `${inputs.map(({ name }) => name).join(", ")} · Stratawave`;
  setColourMaps(colourMaps);
  onChange(() => render(inputs));
  restore(inputs, picking);
  addEventListener("hashchange", () => restore(inputs));
  attachKeys(() => view);
  byId("fit").onclick = () => update({ ranges: {} });
  byId("picture").onclick = () => savePicture(view.panels);
  byId("about").onclick = () => showAbout(inputs);
}

ask("inputs", {}).then(start, (error) => {
  byId("message").textContent = error.message;
});
