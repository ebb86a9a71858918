// The base map: the survey with north up, and the part of it that is on screen.

import { clamp } from "./axis.js";
import { byId, surface } from "./dom.js";
import { addCorners, corners, finishShape, isDrawing } from "./drawing.js";
import { through } from "./picture.js";
import { state } from "./state.js";

const MARGIN = 14;
const [SURVEY, OUTLINE, IN_VIEW] = ["#e6ebf0", "#8793a1", "#e0422b"];

/** Draw the base map of `panel`. Without a footprint, a volume is drawn by its line numbers. */
export function showBaseMap(panel, footprint) {
  const canvas = byId("base-map");
  const known = panel?.frame && (footprint ?? unplaced(panel.layer));
  const axes = known?.dims.map((dim) => panel.layer.axes.find((axis) => axis.name === dim));
  canvas.hidden = !known || axes.includes(undefined);
  if (canvas.hidden) return;
  const survey = known.path ? line(known, axes) : area(known, axes);
  const { context, width, height } = surface(canvas);
  const { toPixel, toGround } = fitting(survey.outline, width, height);
  const path = (points) => through(points.map((point) => toPixel(point)));
  Object.assign(context, { lineCap: "round", lineJoin: "round" });
  const draw = (points, fillStyle, strokeStyle, lineWidth) => {
    Object.assign(context, { fillStyle, strokeStyle, lineWidth });
    if (!known.path) context.fill(path(points));
    context.stroke(path(points));
  };
  draw(survey.outline, SURVEY, OUTLINE, known.path ? 2 : 1);
  const spans = axes.map((axis) => inView(panel, axis));
  const isPoint = spans.every(([low, high]) => low === high);
  draw(survey.part(spans), `${IN_VIEW}22`, IN_VIEW, isPoint ? 9 : 2);
  const byName = (values) => axes.map(({ name }) => values[name === "inline" ? 0 : 1]);
  const isVolume = axes.some(({ name }) => name === "inline") && !known.path;
  for (const shape of isVolume ? [state.line, corners] : []) {
    const points = shape.map((corner) =>
      survey.place(...byName(corner).map((own, n) => axes[n].index(own))),
    );
    Object.assign(context, { strokeStyle: "#1c2530", lineWidth: 2 });
    context.stroke(path(points));
  }
  context.fillStyle = OUTLINE;
  context.fillText(footprint ? "↑ N" : "No coordinates", 8, 16);

  canvas.ondblclick = finishShape;
  canvas.onpointerdown = canvas.onpointermove = (event) => {
    if (!event.buttons) return;
    const indices = survey.indices(toGround([event.offsetX, event.offsetY]));
    if (isDrawing() && isVolume) {
      const labels = axes.map((axis, n) =>
        axis.label(clamp(Math.round(indices[n]), 0, axis.size - 1)),
      );
      return event.type === "pointerdown" && addCorners(byName(labels));
    }
    axes.forEach((axis, number) => {
      goTo(panel, axis, clamp(indices[number], 0, axis.size - 1));
    });
  };
}

function unplaced({ axes }) {
  const dims = ["inline", "crossline"];
  const steps = [
    [0, 1],
    [1, 0],
  ];
  return dims.every((dim) => axes.some(({ name }) => name === dim))
    ? { dims, origin: [0, 0], steps }
    : null;
}

function inView({ frame, arranged }, axis) {
  if (arranged.fixed.includes(axis)) return Array(2).fill(axis.nearestCell(axis.link.value));
  const scale = frame.x.axis === axis ? frame.x : frame.y;
  return [scale.from, scale.to]
    .map((index) => clamp(index, 0, axis.size - 1))
    .sort((a, b) => a - b);
}

/** Move the slice there, and centre the view on it. */
function goTo({ arranged }, axis, index) {
  const { link } = axis;
  const value = axis.value(index);
  link.index = link.axis.nearestCell(value);
  if (arranged.fixed.includes(axis)) return;
  const half = (link.range[1] - link.range[0]) / 2;
  link.range = [value - half, value + half];
}

function area({ origin, steps: [down, along] }, axes) {
  const place = (row, column) => [0, 1].map((n) => origin[n] + row * down[n] + column * along[n]);
  const part = ([rows, columns]) =>
    [0, 1, 3, 2, 0].map((corner) => place(rows[corner >> 1], columns[corner & 1]));
  const cross = (a, b) => a[0] * b[1] - a[1] * b[0];
  const indices = (point) => {
    const offset = point.map((value, n) => value - origin[n]);
    return [cross(offset, along), cross(down, offset)].map((value) => value / cross(down, along));
  };
  return { outline: part(axes.map((axis) => [0, axis.size - 1])), part, indices, place };
}

/** `path` lists `[index, x, y]` for a sample of the traces or gathers. */
function line({ path }, [axis]) {
  const place = (index) => {
    const next = path.findIndex(([own]) => own > index);
    const after = next < 0 ? path.length - 1 : Math.max(next, 1);
    const [a, b] = [path[after - 1], path[after]];
    return [1, 2].map((n) => a[n] + ((b[n] - a[n]) * (index - a[0])) / (b[0] - a[0]));
  };
  const part = ([[low, high]]) =>
    [low, ...path.map(([index]) => index).filter((index) => index > low && index < high), high].map(
      place,
    );
  const indices = ([x, y]) => {
    const distance = (point) => Math.hypot(point[1] - x, point[2] - y);
    return [path.reduce((best, point) => (distance(point) < distance(best) ? point : best))[0]];
  };
  return { outline: part([[0, axis.size - 1]]), part, indices };
}

function fitting(points, width, height) {
  const [x, y] = [0, 1].map((n) => {
    const values = points.map((point) => point[n]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { middle: (low + high) / 2, span: high - low };
  });
  const scale = Math.min((width - 2 * MARGIN) / x.span, (height - 2 * MARGIN) / y.span, 1e12);
  return {
    toPixel: ([east, north]) => [
      width / 2 + (east - x.middle) * scale,
      height / 2 - (north - y.middle) * scale,
    ],
    toGround: ([left, top]) => [
      x.middle + (left - width / 2) / scale,
      y.middle - (top - height / 2) / scale,
    ],
  };
}
