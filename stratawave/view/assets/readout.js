// The position and the values under the pointer, and its echo on the other panels.

import { Remote } from "./api.js";
import { formatted } from "./axis.js";
import { byId, element, surface } from "./dom.js";
import { hint } from "./drawing.js";
import { rimmed } from "./pens.js";

const HINT = "Scroll to zoom, drag to pan, and step with the arrow keys.";
const headers = new Remote("point");
let pointer = null;
let resting = 0;

export function cellUnder(panel, pixel) {
  const isInside = pixel && panel.picture && panel.frame.holds(pixel.x, pixel.y);
  return isInside ? panel.picture.cellAt(panel.frame, pixel.x, pixel.y) : null;
}

export function setPointer(panel, pixel) {
  pointer = pixel && { panel, pixel };
}

export function showReadout(panels) {
  const cell = panels.includes(pointer?.panel) && cellUnder(pointer.panel, pointer.pixel);
  const values = new Map(
    (cell?.at ?? []).map(([axis, index]) => [axis.link.key, axis.value(index)]),
  );
  const echoes = panels.map((panel) => [panel, echo(panel, values)]);
  if (!cell) return byId("readout").replaceChildren(hint() || HINT);
  const entries = cell.at.map(([axis, index]) => entry(axis.title, axis.text(index)));
  for (const [panel, pixel] of echoes) {
    const own = panel === pointer.panel ? cell : cellUnder(panel, pixel);
    // A panel that is still on the last slice, or is thinned otherwise, has no value for this cell.
    const isSame = own?.at.every(([axis, index]) => {
      const value = values.get(axis.link.key);
      return value === undefined || axis.cell(value) === index;
    });
    if (!isSame) continue;
    entries.push(valueEntry(panel.picture.layer, own.values));
    if (panel.picture.layer.mark === "confidence" && own.mark >= 0)
      entries.push(entry("Confidence", formatted(own.mark, 2)));
    else if (own.mark) entries.push(entry("Filled", "1"));
  }
  for (const [title, value, units] of pointer.panel.overlays.valuesAt(pointer.pixel)) {
    entries.push(valueEntry({ title, units }, [value]));
  }
  byId("readout").replaceChildren(...entries, ...headerEntries(cell));
}

/** Draw the pointer's place on a panel, and give its pixel there if it has one. */
function echo(panel, values) {
  const { context } = surface(panel.cursor);
  if (!panel.frame || panel === pointer?.panel) return null;
  const { box } = panel.frame;
  const pixelOn = (scale) => scale.pixelOf(values.get(scale.axis.link.key) ?? Number.NaN);
  const [x, y] = [pixelOn(panel.frame.x), panel.frame.y ? pixelOn(panel.frame.y) : box.top];
  if (!panel.frame.holds(x, y)) return null;
  const cross = new Path2D();
  if (panel.frame.y) {
    cross.rect(x - 9, y, 18, 0);
    cross.rect(x, y - 9, 0, 18);
  } else {
    cross.rect(x, box.top, 0, box.bottom - box.top);
  }
  rimmed(context, cross, "#111", 1, "white");
  return { x, y };
}

function entry(title, text) {
  return element("span", {}, `${title} `, element("b", {}, text));
}

function valueEntry({ title, units }, values) {
  if (values.some(Number.isNaN)) return entry(title, "blank");
  return entry(title, `${values.map((value) => formatted(value)).join(", ")} ${units}`.trim());
}

/** A trace's headers must be read, so they are asked for only when the pointer rests. */
function headerEntries(cell) {
  const at = cell.at.filter(([axis]) => !axis.isDown).map(([axis, index]) => [axis.name, index]);
  const request = { layer: pointer.panel.picture.layer.request, at: Object.fromEntries(at) };
  if (headers.answer?.key !== JSON.stringify(request)) {
    clearTimeout(resting);
    resting = setTimeout(() => headers.want(request), 80);
    return [];
  }
  const known = headers.answer.result.filter(({ value }) => value !== null);
  return known.map(({ title, value, units }) =>
    entry(title, `${formatted(value, 9)} ${units}`.trim()),
  );
}
