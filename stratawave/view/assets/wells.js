// Wells on a section or a map: the path, the tops, and one log.

import { formatted, withUnits } from "./axis.js";
import { dashed, dots, label, rimmed } from "./pens.js";
import { through } from "./picture.js";

/** In traces from a section: a path is solid within the first, and is drawn if it comes that near. */
const NEAR = 2.5;
/** The log's track lies so many pixels to the left of the path. */
const TRACK = [52, 8];
const CORNERS = 6;

/** `project` gives a point's pixel `[x, y]` and then its distance from the section. */
export function drawOnSection(context, { wells, scale }, project, box) {
  for (const { name, path, tops, log } of wells) {
    const points = path.map(project);
    const near = points.map((point) => (point[2] <= NEAR ? point : [Number.NaN, 0]));
    if (!near.some(([x]) => Number.isFinite(x))) continue;
    dashed(context, through(points), "#111", 1, "#fff9");
    rimmed(context, through(near), "#111", 1.4, "#fffc");
    if (log.length) {
      const [low, high] = scale.limits;
      const share = (value) =>
        value === null ? Number.NaN : Math.min(Math.max((value - low) / (high - low || 1), 0), 1);
      const beside = (point) => {
        const [x, y] = project(point);
        return [x - TRACK[0] + (TRACK[0] - TRACK[1]) * share(point.value), y];
      };
      rimmed(context, through(log.map(beside)), "#0a6b22", 1, "#fffc");
      label(
        context,
        `${withUnits(scale)} ${formatted(low, 4)} to ${formatted(high, 4)}`,
        box.left + 6,
        box.bottom - 6,
      );
    }
    let free = Number.NEGATIVE_INFINITY;
    for (const top of [...tops].sort((a, b) => a.time - b.time)) {
      const [x, y] = project(top);
      if (!Number.isFinite(x + y)) continue;
      rimmed(
        context,
        through([
          [x - 9, y],
          [x + 9, y],
        ]),
        "#ff8a00",
        2.4,
      );
      free = Math.max(y, free + 12);
      label(context, top.name, x + 14, free + 4);
    }
    const [x, y] = points.find(([x, y]) => Number.isFinite(x) && y >= box.top) ?? [];
    if (y) label(context, name, x + 6, Math.max(y, box.top + 14));
  }
}

/** Gives each wellhead's pixel, with the `corners` of a line that follows the well. */
export function drawOnMap(context, { wells }, place) {
  return wells.map(({ name, path, tops }) => {
    const known = path.filter(
      ({ inline, crossline }) => Number.isFinite(inline) && Number.isFinite(crossline),
    );
    const pixel = ({ inline, crossline }) => place([inline, crossline]);
    if (!known.length) return { at: [Number.NaN, Number.NaN] };
    const at = pixel(known[0]);
    rimmed(context, through(known.map(pixel)), "#111", 1.4, "#fffc");
    dots(context, tops.filter((top) => top.inline !== null).map(pixel), 2.5, "#ff8a00", "#111");
    dots(context, [at], 4.5, "white", "#111");
    label(context, name, at[0] + 8, at[1] - 7);
    const corner = (_, n) => known[Math.round((n * (known.length - 1)) / (CORNERS - 1))];
    const round = (value) => Number(value.toFixed(2));
    const corners = Array.from({ length: CORNERS }, corner).map((own) => [
      round(own.inline),
      round(own.crossline),
    ]);
    return { at, corners };
  });
}
