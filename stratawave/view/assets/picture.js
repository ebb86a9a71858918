// The values of one window, as the server sent them, and the ways of drawing them.

import { clamp } from "./axis.js";
import { fitColours, paint, paintBlend } from "./colours.js";
import { isStep } from "./contours.js";

const FILLED = 0.3;

/** The indices of one entry of a window. */
class Run {
  constructor([, start, stop, step]) {
    Object.assign(this, { start, step, count: Math.ceil((stop - start) / step) });
  }

  index(place) {
    return this.start + place * this.step;
  }

  /** The place of the cell that is drawn at a fractional index, or null if there is none. */
  place(index) {
    const place = Math.round((index - this.start) / this.step);
    return place >= 0 && place < this.count ? place : null;
  }
}

export class Picture {
  #fits = new Map();
  #painted = {};

  /** The answer's context has the `layer` that was read, and how its axes were `arranged`. */
  constructor({ request, context, result, bytes }) {
    Object.assign(this, context, result);
    const all = new Float32Array(bytes);
    const { mark } = this.layer;
    this.values = mark ? all.subarray(0, all.length / 2) : all;
    /** A confidence, or whether a pick was filled in; and from that, how solid each value is drawn. */
    this.marks = mark ? all.subarray(all.length / 2) : null;
    this.solid = mark === "filled" ? this.marks.map((filled) => (filled ? FILLED : 1)) : this.marks;
    this.runs = new Map(request.window.map((entry) => [entry[0], new Run(entry)]));
    this.columns = this.runs.get(this.arranged.x.name);
    this.rows = this.runs.get(this.arranged.y?.name);
  }

  /** The colours that suit these values, or null if all are blank. */
  fitted(clip) {
    if (!this.#fits.has(clip)) this.#fits.set(clip, fitColours(this.layer.name, this.values, clip));
    return this.#fits.get(clip);
  }

  /** The cell under a pixel: `at` lists `[axis, index]` for every dimension, with its `values`. */
  cellAt(frame, x, y) {
    const column = this.columns.place(frame.x.index(x));
    const row = this.rows ? this.rows.place(frame.y.index(y)) : 0;
    if (column === null || row === null) return null;
    const at = this.arranged.fixed.map((axis) => [axis, this.runs.get(axis.name).start]);
    at.push([frame.x.axis, this.columns.index(column)]);
    if (this.rows) at.push([frame.y.axis, this.rows.index(row)]);
    const depth = this.arranged.channels ? 3 : 1;
    const first = (row * this.columns.count + column) * depth;
    return {
      at,
      values: [...this.values.subarray(first, first + depth)],
      mark: this.marks?.[first],
    };
  }

  drawImage(context, { x, y }, colours) {
    const { columns, rows } = this;
    const key = JSON.stringify(colours);
    if (this.#painted.key !== key) {
      const painter = this.arranged.channels ? paintBlend : paint;
      this.#painted = {
        key,
        canvas: painter(this.values, columns.count, colours, this.solid),
      };
    }
    const [left, top] = [x.pixel(columns.index(-0.5)), y.pixel(rows.index(-0.5))];
    const wide = x.pixel(columns.index(0.5)) - left;
    const high = y.pixel(rows.index(0.5)) - top;
    context.save();
    // Large cells are left sharp: blurring them would hide how coarse the data is.
    context.imageSmoothingEnabled = Math.abs(wide) < (y.axis.isDown ? 8 : 1.5);
    context.transform(wide, 0, 0, high, left, top);
    context.drawImage(this.#painted.canvas, 0, 0);
    context.restore();
  }

  /** Each trace as a line with filled peaks. One at the colours' limit spans a trace spacing. */
  drawWiggles(context, { x, y, box }, { limits }) {
    const { columns, rows, values } = this;
    const scale = (x.cellPixels * columns.step) / Math.max(...limits.map(Math.abs));
    const most = 1.5 * x.cellPixels * columns.step;
    context.fillStyle = context.strokeStyle = "#111";
    context.lineWidth = 0.6;
    for (let column = 0; column < columns.count; column++) {
      const middle = x.pixel(columns.index(column));
      const swing = (row) => clamp(values[row * columns.count + column] * scale, -most, most);
      const point = (row) => [middle + swing(row), y.pixel(rows.index(row))];
      context.stroke(polyline(rows.count, point));
      const filled = new Path2D();
      filled.moveTo(middle, point(0)[1]);
      for (let row = 0; row < rows.count; row++)
        filled.lineTo(middle + (swing(row) || 0), point(row)[1]);
      filled.lineTo(middle, point(rows.count - 1)[1]);
      context.save();
      context.beginPath();
      context.rect(middle, box.top, most, box.bottom - box.top);
      context.clip();
      context.fill(filled);
      context.restore();
    }
  }

  /** The line through one value for each column. The functions turn indices and values to pixels. */
  curve(across, up, leastSolid = 0, leastStep = Number.POSITIVE_INFINITY) {
    const points = Array.from(this.values, (value, place) => {
      const x = across(this.columns.index(place));
      return [x, this.solid?.[place] < leastSolid ? Number.NaN : up(value, x)];
    });
    const stepsTo = (place) => isStep((n) => points[place - 1 + n]?.[1], leastStep);
    return polyline(points.length, (place) => points[place], stepsTo);
  }
}

/** A line through the points, each `[x, y]`, which is broken at blanks. */
export const through = (points) => polyline(points.length, (at) => points[at]);

/** A line through `point(0)` to `point(count - 1)`, which is broken at blanks and steps. */
function polyline(count, point, stepsTo = () => false) {
  const path = new Path2D();
  let isBroken = true;
  for (let place = 0; place < count; place++) {
    const [x, y] = point(place);
    const isBlank = !Number.isFinite(x + y);
    // A point between two blanks still shows, as a very short line.
    if (!isBlank && (isBroken || stepsTo(place))) path.moveTo(x - 0.01, y);
    if (!isBlank) path.lineTo(x, y);
    isBroken = isBlank;
  }
  return path;
}
