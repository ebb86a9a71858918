// What leaves the viewer: recipes, tables and pictures. All are downloads that the browser writes.

import { ask } from "./api.js";
import { showDialog } from "./dialog.js";
import { button, download, element } from "./dom.js";

function showFailure(error) {
  showDialog("That did not work", [element("p", { className: "error" }, error.message)]);
}

export function showRecipe(layer, outline = []) {
  ask("recipe", { layer, outline }).then(({ result: text }) => {
    const advice =
      "This computes the same for the whole input. Save it, then: stratawave run recipe.yaml";
    const buttons = [
      button("Copy", () => navigator.clipboard.writeText(text)),
      button("Download", () => download("recipe.yaml", new Blob([text]))),
    ];
    showDialog("Recipe", [element("p", {}, advice), element("pre", {}, text)], buttons);
  }, showFailure);
}

/** The button shows the progress, since a map is computed for the whole survey first. */
export async function saveTable(pressed, name, layer) {
  if (pressed.ariaBusy) return;
  const text = pressed.textContent;
  const onProgress = (share) => {
    pressed.textContent = `${Math.round(100 * share)}%`;
  };
  pressed.ariaBusy = true;
  onProgress(0);
  await ask("table", { layer }, { onProgress }).then(
    ({ bytes }) => download(name, new Blob([bytes])),
    showFailure,
  );
  Object.assign(pressed, { textContent: text, ariaBusy: null });
}

/** All panels with their captions, as they lie on screen. */
export function savePicture(panels) {
  const boxes = panels.map((panel) => panel.element.getBoundingClientRect());
  const [left, top] = ["left", "top"].map((side) => Math.min(...boxes.map((box) => box[side])));
  const [right, bottom] = ["right", "bottom"].map((side) =>
    Math.max(...boxes.map((box) => box[side])),
  );
  const [width, height] = [right - left, bottom - top].map((side) =>
    Math.ceil(side * devicePixelRatio),
  );
  const canvas = element("canvas", { width, height });
  const context = canvas.getContext("2d");
  context.fillStyle = "white";
  context.fillRect(0, 0, width, height);
  context.scale(devicePixelRatio, devicePixelRatio);
  context.translate(-left, -top);
  for (const panel of panels) {
    const plot = panel.canvas.getBoundingClientRect();
    context.drawImage(
      panel.canvas,
      Math.round(plot.left),
      Math.round(plot.top),
      plot.width,
      plot.height,
    );
    for (const line of [panel.title, panel.subtitle]) {
      const [box, { font, color }] = [line.getBoundingClientRect(), getComputedStyle(line)];
      Object.assign(context, { font, fillStyle: color, textBaseline: "middle" });
      context.fillText(line.textContent, box.left, box.top + box.height / 2, plot.width - 20);
    }
  }
  canvas.toBlob((blob) => download("stratawave.png", blob));
}
