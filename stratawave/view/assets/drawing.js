// What a click does: it picks a seed, or adds a corner to a line or an area on a map.

import { edit } from "./history.js";
import { addEdit, addSeed, removeSeed } from "./horizons.js";
import { changed } from "./state.js";

/** A click this many pixels from a seed or a well is a click on it. */
const NEAR = 8;
const SHAPES = {
  line: { least: 2, finish: (line) => edit({ line }) },
  erase: { least: 3, finish: (erase) => addEdit({ erase }) },
  fault: { least: 2, finish: (fault) => addEdit({ fault }) },
  outline: { least: 3, finish: (outline) => edit({ outline }) },
};

/** "seeds", one of the shapes, or nothing. */
export let mode = "";
/** The corners so far, each `[inline, crossline]`. */
export let corners = [];

export function setMode(wanted) {
  [mode, corners] = [wanted, []];
  changed();
}

export const toggleMode = (wanted) => setMode(mode === wanted ? "" : wanted);

export const isArea = () => SHAPES[mode]?.least > 2;

export const isDrawing = () => mode in SHAPES;

export function addCorners(...more) {
  for (const corner of more) if (`${corner}` !== `${corners.at(-1)}`) corners.push(corner);
  changed();
}

export function finishShape() {
  if (!isDrawing() || corners.length < SHAPES[mode].least) return;
  SHAPES[mode].finish(corners);
  setMode("");
}

export function hint() {
  if (mode === "seeds")
    return "Click on a peak or a trough to add a seed, or on a seed to delete it.";
  const what = mode === "line" ? "points or wells" : "points";
  return (
    isDrawing() &&
    `Click ${what} on a map or a time slice. Double-click or press Enter to finish, Esc to stop.`
  );
}

/** A click at a `pixel` of a panel, which lies in `cell`. */
export function clicked(scene, panel, pixel, cell) {
  const isNear = ({ at: [x, y] }) => Math.hypot(x - pixel.x, y - pixel.y) < NEAR;
  const labels = panel.overlays.placeOf(cell);
  if (mode === "seeds" && scene.seeded) {
    const seed = panel.overlays.seeds.find(isNear);
    if (seed) removeSeed(seed.step);
    else addSeed(scene.seeded, labels);
  } else if (isDrawing() && panel.overlays.isMap) {
    const well = mode === "line" && panel.overlays.heads.find(isNear);
    addCorners(...(well ? well.corners : [[labels.get("inline"), labels.get("crossline")]]));
  }
}
