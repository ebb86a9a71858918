// What surrounds a picture: its axes and its colour bar.

import { formatted, roundNumbers, withUnits } from "./axis.js";
import { paint } from "./colours.js";

const INK = "#3b4654";
const TICK = 4;
const RAMP = Float32Array.from({ length: 256 }, (_, step) => 255 - step);

function write(context, text, x, y, align, baseline, isUpright = false) {
  context.save();
  context.translate(x, y);
  if (isUpright) context.rotate(-Math.PI / 2);
  Object.assign(context, { fillStyle: INK, textAlign: align, textBaseline: baseline });
  context.fillText(text, 0, 0);
  context.restore();
}

function outline(context, { left, top, right, bottom }) {
  Object.assign(context, { strokeStyle: INK, fillStyle: INK, lineWidth: 1 });
  const [x, y] = [Math.round(left), Math.round(top)];
  context.strokeRect(x - 0.5, y - 0.5, Math.round(right) - x + 1, Math.round(bottom) - y + 1);
}

/** `ticks` are `[pixel, text]`. `side` is -1 above the box and 1 below it. */
function across(context, box, side, ticks, title) {
  const [edge, baseline] = side > 0 ? [box.bottom, "top"] : [box.top, "bottom"];
  for (const [pixel, text] of ticks) {
    context.fillRect(Math.floor(pixel), edge, 1, side * TICK);
    write(context, text, pixel, edge + side * (TICK + 2), "center", baseline);
  }
  write(context, title, (box.left + box.right) / 2, edge + side * 21, "center", baseline);
}

/** `side` is -1 to the left of the box and 1 to its right. */
function upright(context, box, side, ticks, title) {
  const [edge, align] = side > 0 ? [box.right, "left"] : [box.left, "right"];
  let widest = 0;
  for (const [pixel, text] of ticks) {
    context.fillRect(edge, Math.floor(pixel), side * TICK, 1);
    write(context, text, edge + side * (TICK + 2), pixel, align, "middle");
    widest = Math.max(widest, context.measureText(text).width);
  }
  const [x, y] = [edge + side * (widest + TICK + 5), (box.top + box.bottom) / 2];
  write(context, title, x, y, "center", side > 0 ? "top" : "bottom", true);
}

function ticksOf(scale, from, to, spacing) {
  return scale.axis.ticks(scale.index(from), scale.index(to), (to - from) / spacing);
}

/** The axes of a picture. A gather also gets the offsets of its traces, along the top. */
export function drawAxes(context, { x, y, box }, picture) {
  const placed = (scale, ticks) => ticks.map(([index, text]) => [scale.pixel(index), text]);
  outline(context, box);
  const digits = Math.max(
    formatted(x.axis.label(x.axis.size - 1), 8).length,
    picture?.offsets ? 5 : 0,
  );
  const columns = ticksOf(x, box.left, box.right, 22 + 7 * digits);
  across(context, box, 1, placed(x, columns), withUnits(x.axis));
  if (y)
    upright(context, box, -1, placed(y, ticksOf(y, box.top, box.bottom, 44)), withUnits(y.axis));
  if (x.axis.name === "trace" && y?.axis.isDown && picture?.offsets) {
    const offsets = columns
      .map(([index]) => picture.columns.place(index))
      .filter((place) => Number.isFinite(picture.offsets[place]))
      .map((place) => [picture.columns.index(place), formatted(picture.offsets[place], 5)]);
    const title = withUnits({ title: "Offset", units: picture.offsetUnits });
    across(context, box, -1, placed(x, offsets), title);
  }
}

/** Gives the pixel of a value, on a scale from `limits[0]` at the box's bottom to `limits[1]`. */
export function heightOf({ top, bottom }, [low, high]) {
  return (value) => bottom + ((value - low) * (top - bottom)) / (high - low);
}

/** A scale of values beside a box. Very large or small ones share a power of ten, in the title. */
export function drawValues(context, box, side, limits, title) {
  const [low, high] = [...limits].sort((a, b) => a - b);
  const power = Math.floor(Math.log10(Math.max(-low, high)));
  const unit = power > 3 || power < -2 ? 10 ** power : 1;
  const height = heightOf(box, limits);
  const ticks = roundNumbers(low, high, (box.bottom - box.top) / 36).map((value) => [
    height(value),
    formatted(value / unit),
  ]);
  outline(context, box);
  upright(context, box, side, ticks, unit === 1 ? title : `${title}  × 1e${power}`.trim());
}

export function drawColourBar(context, box, { map, limits }, units) {
  const middle = (box.top + box.bottom) / 2;
  const half = Math.min((box.bottom - box.top) / 2, 150);
  const bar = {
    left: box.right + 8,
    right: box.right + 18,
    top: middle - half,
    bottom: middle + half,
  };
  context.drawImage(paint(RAMP, 1, { map, limits: [0, 256] }), bar.left, bar.top, 10, 2 * half);
  drawValues(context, bar, 1, limits, units);
}

export function drawBlendKey(context, box, channels) {
  ["#e11", "#1b2", "#25f"].forEach((colour, index) => {
    const y = (box.top + box.bottom) / 2 + 20 * (index - 1);
    context.fillStyle = colour;
    context.fillRect(box.right + 8, y - 5, 10, 10);
    write(context, channels.text(index), box.right + 22, y, "left", "middle");
  });
}
