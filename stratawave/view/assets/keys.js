// The keyboard. The list that users see is in dialog.js.

import { finishShape, isDrawing, setMode, toggleMode } from "./drawing.js";
import { zoom } from "./gestures.js";
import { undo } from "./history.js";
import { cancel } from "./horizons.js";
import { update } from "./state.js";

const STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 };
const ZOOMS = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 };

/** What a key does in the present `view`, or nothing. */
function actionFor({ key, shiftKey, ctrlKey, metaKey, altKey }, view) {
  if (ctrlKey || metaKey || altKey) return key === "z" && !altKey && undo;
  const [link] = view.sliced;
  const frame = view.panels[0]?.frame;
  if (key in STEPS && link) {
    // Down the screen is later in time.
    const sign = link.axis.isDown && ["ArrowUp", "ArrowDown"].includes(key) ? -1 : 1;
    return () => {
      link.index += sign * STEPS[key] * (shiftKey ? 10 : 1);
    };
  }
  if (key in ZOOMS && frame) {
    const { left, right, top, bottom } = frame.box;
    return () => zoom(frame, ZOOMS[key], { x: (left + right) / 2, y: (top + bottom) / 2 });
  }
  const direction = view.directions[Number(key) - 1];
  if (direction) return () => update({ direction: direction.name });
  return {
    f: () => update({ ranges: {} }),
    p: view.scene.seeded && (() => toggleMode("seeds")),
    enter: isDrawing() && finishShape,
    "?": () => document.getElementById("about").click(),
    escape: isDrawing() ? () => setMode("") : cancel,
  }[key.toLowerCase()];
}

export function attachKeys(currentView) {
  document.addEventListener("keydown", (event) => {
    const isTyping = event.target.matches?.(
      "select, [type=number], [type=text], aside [type=range]",
    );
    if (isTyping || document.querySelector("dialog[open]")) return;
    const action = actionFor(event, currentView());
    if (!action) return;
    event.preventDefault();
    action();
  });
  // A control that was set with the pointer gives the keys back, so that the arrows step again.
  let usesPointer = false;
  for (const type of ["pointerdown", "keydown"]) {
    document.addEventListener(type, () => (usesPointer = type === "pointerdown"), true);
  }
  document.addEventListener("change", ({ target }) => usesPointer && target.blur());
}
