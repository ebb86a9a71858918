// The one dialog, and its page about the inputs and the keys.

import { button, byId, element } from "./dom.js";

const KEYS = [
  ["← →", "Step to the next slice; with Shift, by ten"],
  ["1 2 3", "Choose the direction of the slices"],
  ["Wheel, + −", "Zoom; over an axis, along that axis alone"],
  ["Drag", "Pan"],
  ["F", "Fit everything in view"],
  ["Double click", "Move the slices to that place"],
  ["P", "Pick seeds, on or off"],
  ["Enter", "Finish the line or area that is being drawn"],
  ["Ctrl+Z", "Undo"],
  ["Esc", "Cancel the drawing or the tracking"],
];

export function showDialog(title, body, buttons = []) {
  const dialog = document.querySelector("dialog");
  dialog.querySelector("h2").textContent = title;
  byId("dialog-body").replaceChildren(...body);
  const close = button("Close", () => dialog.close(), { autofocus: true });
  dialog.querySelector("form").replaceChildren(...buttons, close);
  dialog.showModal();
}

export function showAbout(inputs) {
  const keys = KEYS.flatMap(([key, text]) => [element("dt", {}, key), element("dd", {}, text)]);
  const about = ({ name, shape, format, guesses, header }) => [
    element("h3", {}, name),
    ...[format, shape, ...guesses].filter(Boolean).map((text) => element("p", {}, text)),
    ...(header.trim() ? [element("pre", {}, header)] : []),
  ];
  showDialog("About", [element("dl", {}, ...keys), ...inputs.flatMap(about)]);
}
