// What is drawn over a picture: horizons and seeds, or stations, edges and corners.

import { Remote } from "./api.js";
import { Described, slicesOf } from "./layer.js";
import { Picture, polyline } from "./picture.js";

const HORIZON_COLOURS = ["#ffd400", "#22e07a", "#ff5cf0", "#35d6ff"];
/** A horizon is not joined across a step of so many samples, as in the library's pictures. */
const STEP = 2.5;

/** With a rim, so that it shows on any colour. */
export function rimmed(context, path, colour, width, rim = "#000a") {
  Object.assign(context, { lineCap: "round", lineJoin: "round" });
  for (const [strokeStyle, lineWidth] of [
    [rim, width + 1.6],
    [colour, width],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth });
    context.stroke(path);
  }
}

function dots(context, points, radius, fill, rim) {
  const path = new Path2D();
  for (const [x, y] of points) {
    path.moveTo(x + radius, y);
    path.arc(x, y, radius, 0, 2 * Math.PI);
  }
  Object.assign(context, { fillStyle: fill, strokeStyle: rim, lineWidth: radius > 2 ? 2.4 : 1 });
  context.stroke(path);
  context.fill(path);
}

/** One horizon, where it crosses a section. */
class Posting {
  described = new Described();
  values = new Remote("values");

  /** `slices` has the value of each axis that the section holds fixed. */
  follow(request, frame, slices) {
    const layer = this.described.follow(request);
    const x = layer?.axes.find((axis) => axis.name === frame.x.axis.name);
    const fixed = layer?.axes.filter((axis) => axis !== x) ?? [];
    const crosses = x && fixed.every((axis) => slices.has(axis.name));
    const held = crosses && slicesOf(fixed, (axis) => slices.get(axis.name));
    const run = held && frame.x.run(1, x);
    const context = { layer, arranged: { x, fixed }, slices: JSON.stringify([...slices]) };
    this.values.want(run ? { layer: layer.request, window: [...held, run] } : null, context);
  }

  draw(context, frame, slices, colour) {
    const { answer } = this.values;
    // The horizon of the last line must not be seen on this one.
    if (answer?.context.slices !== JSON.stringify([...slices])) return;
    const picks = new Picture(answer);
    const across = (index) => frame.x.pixelOf(picks.arranged.x.value(index));
    rimmed(
      context,
      picks.curve(across, (time) => frame.y.pixelOf(time), 0, STEP * frame.y.cellPixels),
      colour,
      1.6,
    );
  }
}

export class Overlays {
  #postings = [];
  #stations = new Remote("stations");
  #picks = new Remote("picks");

  get remotes() {
    const posted = this.#postings.flatMap((each) => [each.described, each.values]);
    return [...posted, this.#stations, this.#picks];
  }

  /** Ask for what `scene` wants drawn on a picture, which may be null. */
  follow(picture, frame, scene) {
    const horizons = picture && frame.y?.axis.isDown ? scene.horizons : [];
    while (this.#postings.length < horizons.length) this.#postings.push(new Posting());
    this.#postings.forEach((each, number) => {
      each.follow(horizons[number], frame, picture && slicesIn(picture));
    });
    const plan = picture?.layer.plan;
    this.#stations.want(plan?.stations && scene.display.stations ? { layer: plan.stations } : null);
    const bands = picture?.layer.tools.edges && scene.picksFor(plan);
    this.#picks.want(bands ? { layer: bands } : null);
  }

  draw(context, picture, frame, scene) {
    const slices = slicesIn(picture);
    this.#postings.forEach((each, number) => {
      each.draw(context, frame, slices, HORIZON_COLOURS[number % HORIZON_COLOURS.length]);
    });
    const placed = (points = []) =>
      points.map(([x, y]) => [frame.x.pixelOf(x), frame.y.pixelOf(y)]);
    const { stations, rejected } = this.#stations.answer?.result ?? {};
    dots(context, placed(stations), stations?.length > 1000 ? 1 : 1.8, "#222", "#fff8");
    dots(context, placed(rejected), 4, "#f0f", "white");
    const { edges = [], corners } = this.#picks.answer?.result ?? {};
    const lines = new Path2D();
    for (const line of edges.map(placed)) lines.addPath(polyline(line.length, (at) => line[at]));
    if (scene.display.edges) rimmed(context, lines, "#111", 1.3, "#fffb");
    if (scene.display.corners) dots(context, placed(corners), 2.8, "white", "#111");
    if (frame.y) dots(context, seedsOn(frame, slices, scene.seeds), 4, HORIZON_COLOURS[0], "#111");
  }
}

function slicesIn({ arranged, runs }) {
  return new Map(arranged.fixed.map((axis) => [axis.name, axis.value(runs.get(axis.name).start)]));
}

/** The pixels of the seeds that lie in this slice. Each seed maps dimensions to labels. */
function seedsOn({ x, y }, slices, seeds) {
  const liesIn = (seed) =>
    [...slices].every(([name, value]) => (seed.get(name) ?? value) === value);
  return seeds
    .filter((seed) => seed.has(x.axis.name) && seed.has(y.axis.name) && liesIn(seed))
    .map((seed) => [x.pixelOf(seed.get(x.axis.name)), y.pixelOf(seed.get(y.axis.name))]);
}

/** On a map, the line along which the sections are cut. */
export function drawSectionLine(context, { x, y, box }, link) {
  const path = new Path2D();
  if (x.axis.link === link)
    path.rect(x.pixelOf(link.value), box.top - 9, 0, box.bottom - box.top + 18);
  if (y.axis.link === link)
    path.rect(box.left - 9, y.pixelOf(link.value), box.right - box.left + 18, 0);
  rimmed(context, path, "white", 1);
}
