// What is drawn over a picture: a blended variable, horizons, wells and shapes; or a grid's picks.

import { Remote } from "./api.js";
import { clamp, roundNumbers } from "./axis.js";
import { contours, STEP } from "./contours.js";
import { Draped } from "./draped.js";
import { corners, isArea } from "./drawing.js";
import { faultsOf } from "./horizons.js";
import { dashed, dots, rimmed } from "./pens.js";
import { through } from "./picture.js";
import { state } from "./state.js";
import { drawOnMap, drawOnSection } from "./wells.js";

const CONTOURED = /^(horizon|isochron|(expected_)?thickness)/;
const CONTOURS = 16;

export class Overlays {
  blended = new Draped();
  /** By the id of each of the scene's surfaces. */
  #surfaces = new Map();
  #stations = new Remote("stations");
  #picks = new Remote("picks");
  #contoured = {};
  /** As last drawn: the pixel `at` which each seed and wellhead lies, and the contours' interval. */
  seeds = [];
  heads = [];
  interval = 0;

  get remotes() {
    const draped = [this.blended, ...this.#surfaces.values()];
    return [
      ...draped.flatMap((each) => [each.described, each.values]),
      this.#stations,
      this.#picks,
    ];
  }

  /** Ask for what `scene` wants drawn on a picture, which may be null. */
  follow(picture, frame, scene) {
    Object.assign(this, { picture, frame, scene, seeds: [], heads: [], interval: 0 });
    const plan = picture?.layer.plan;
    const { line } = plan?.request ?? {};
    const along = (request) => request && (line ? { ...request, line } : request);
    this.slices = picture ? slicesIn(picture) : new Map();
    this.isSection = Boolean(picture && frame.y?.axis.isDown);
    this.isMap = Boolean(
      picture && frame.x.axis.name === "crossline" && frame.y?.axis.name === "inline",
    );
    this.sliceTime = this.slices.get("time") ?? this.slices.get("depth");
    const crosses = this.isSection || (this.isMap && this.sliceTime !== undefined && !plan.isFlat);
    const surfaces = crosses ? scene.surfaces.filter(({ isBed }) => this.isSection || !isBed) : [];
    for (const { id } of surfaces)
      if (!this.#surfaces.has(id)) this.#surfaces.set(id, new Draped());
    for (const [id, draped] of this.#surfaces) {
      draped.follow(along(surfaces.find((own) => own.id === id)?.request), frame, this.slices);
    }
    this.blended.follow(along(plan?.isSeismic && scene.overlay?.request), frame, this.slices);
    this.#stations.want(plan?.stations && scene.display.stations ? { layer: plan.stations } : null);
    const bands = picture?.layer.tools.edges && scene.picksFor(plan);
    this.#picks.want(bands ? { layer: bands } : null);
  }

  /** On a flattened section, the time that has been moved to zero at this pixel. */
  #datum(x) {
    if (!this.picture.layer.plan.isFlat) return 0;
    return this.#surfaces.get(this.scene.active?.horizon.id)?.valueAt(this.frame, x) ?? Number.NaN;
  }

  /** The labels of a cell in the survey itself, also on a drawn line or a flattened section. */
  placeOf(cell) {
    const labels = new Map();
    for (const [axis, index] of cell.at) {
      const isAcross = axis === this.frame.x.axis;
      const path = isAcross ? Object.entries(this.picture.layer.path ?? {}) : [];
      for (const [dim, own] of path) labels.set(dim, own[index]);
      labels.set(axis.name, axis.label(index));
    }
    const [, column] = cell.at.find(([axis]) => axis === this.frame.x.axis);
    const shift = this.#datum(this.frame.x.pixel(column));
    for (const dim of ["time", "depth"])
      if (labels.has(dim)) labels.set(dim, labels.get(dim) + shift);
    return labels;
  }

  /** A place's pixel on a section, and how many traces it lies from that. */
  #project(place) {
    const { x, y } = this.frame;
    const { path } = this.picture.layer;
    let across = x.pixelOf(place[x.axis.name] ?? Number.NaN);
    let away = 0;
    if (path) {
      const steps = ["inline", "crossline"].map((dim) => this.scene.stepOf(dim));
      const found = alongPath(path, place, steps);
      [across, away] = [x.pixel(found.index), found.away];
    }
    for (const [dim, value] of this.slices) {
      if (dim in place) away = Math.abs((place[dim] - value) / this.scene.stepOf(dim));
    }
    return [across, y.pixelOf((place[y.axis.name] ?? Number.NaN) - this.#datum(across)), away];
  }

  #onMap = ([inline, crossline]) => [this.frame.x.pixelOf(crossline), this.frame.y.pixelOf(inline)];

  draw(context, colours) {
    this.#drawBlended(context);
    this.#drawGridPicks(context);
    if (this.isMap) this.#drawContours(context, colours);
    for (const surface of this.scene.surfaces) this.#drawSurface(context, surface);
    const { wells, active, seeded } = this.scene;
    if (wells && this.isSection)
      drawOnSection(context, wells, (place) => this.#project(place), this.frame.box);
    if (wells && this.isMap) this.heads = drawOnMap(context, wells, this.#onMap);
    if (this.isMap) this.#drawShapes(context);
    this.seeds = (active?.seeds(seeded) ?? [])
      .map(({ step, labels }) => ({ step, at: this.#seedPixel(Object.fromEntries(labels)) }))
      .filter(({ at }) => at);
    dots(
      context,
      this.seeds.map(({ at }) => at),
      4,
      active?.colour,
      "#111",
    );
  }

  #seedPixel(seed) {
    if (this.isMap && this.sliceTime === undefined)
      return this.#onMap([seed.inline, seed.crossline]);
    const [x, y, away] = this.isSection ? this.#project(seed) : [];
    return away < 0.5 && [x, y];
  }

  #drawBlended(context) {
    const { picture } = this.blended;
    const fitted = picture?.rows && picture.fitted(this.scene.display.clip);
    if (!fitted) return;
    context.save();
    context.globalAlpha = this.scene.display.opacity;
    // Coherence darkens the amplitude where it is low, and leaves it as it is elsewhere.
    if (picture.layer.name === "coherence") context.globalCompositeOperation = "multiply";
    picture.drawImage(context, this.blended.framed(this.frame), fitted);
    context.restore();
  }

  #drawSurface(context, { id, colour, isBed }) {
    const draped = this.#surfaces.get(id);
    if (!draped?.picture) return;
    const { picture } = draped;
    const own = draped.framed(this.frame);
    if (this.isMap) {
      const { lines } = this.#contours(picture, own, [this.sliceTime], true);
      return rimmed(context, lines, colour, 1.6);
    }
    const { y } = this.frame;
    const up = (time, x) => y.pixelOf(time - this.#datum(x));
    const curve = (least) => picture.curve(own.x.pixel, up, least, STEP * y.cellPixels);
    if (picture.marks?.some(Boolean)) dashed(context, curve(0), colour, 1.6, "#0005");
    rimmed(context, curve(0.5), colour, isBed ? 1 : 1.6);
  }

  #contours(picture, { x, y }, levels, hasSteps) {
    const { columns, rows } = picture;
    const least = hasSteps
      ? STEP * this.scene.sampleInterval * Math.max(columns.step, rows.step)
      : Number.POSITIVE_INFINITY;
    const isUnsure = (at) => picture.layer.mark === "confidence" && !(picture.marks[at] >= 0.5);
    const values = picture.values.map((own, at) => (isUnsure(at) ? Number.NaN : own));
    return contours({ values, columns, rows }, levels, least, (c, r) => [
      x.pixel(columns.index(c)),
      y.pixel(rows.index(r)),
    ]);
  }

  #drawContours(context, { limits }) {
    const { picture, frame } = this;
    if (
      !(
        CONTOURED.test(picture.layer.name) &&
        this.scene.display.contours &&
        picture.layer.plan.isMap
      )
    )
      return;
    const [first, second] = roundNumbers(...limits, CONTOURS);
    this.interval = Number((second - first).toPrecision(3)) || 0;
    // Every change on the page draws the map again, but few of them move its contours.
    const key = JSON.stringify([
      frame.x.from,
      frame.x.to,
      frame.y.from,
      frame.y.to,
      frame.box,
      limits,
    ]);
    if (this.#contoured.key !== key || this.#contoured.picture !== picture) {
      const [low, high] = picture.fitted(100).limits;
      const count =
        Math.min(Math.floor(high / this.interval) - Math.ceil(low / this.interval) + 1, 60) || 0;
      const levels = Array.from(
        { length: count },
        (_, n) => (Math.ceil(low / this.interval) + n) * this.interval,
      );
      const hasSteps = !picture.layer.name.includes("thickness");
      this.#contoured = { key, picture, ...this.#contours(picture, frame, levels, hasSteps) };
    }
    rimmed(context, this.#contoured.lines, "#0009", 0.7, "transparent");
    rimmed(context, this.#contoured.steps, "#000", 2, "#fff");
  }

  #drawShapes(context) {
    const closed = (points) => [...points, ...points.slice(0, 1)];
    rimmed(context, through(state.line.map(this.#onMap)), "#e0422b", 1.6, "#fff");
    if (this.scene.bed)
      rimmed(context, through(closed(state.outline).map(this.#onMap)), "#111", 1.4, "#fff");
    for (const fault of faultsOf(this.scene.active?.horizon.edits ?? [])) {
      rimmed(context, through(fault.map(this.#onMap)), "#7c1fd1", 2, "#fff");
    }
    const draft = corners.map(this.#onMap);
    rimmed(context, through(isArea() ? closed(draft) : draft), "white", 1.4);
    dots(context, draft, 3, "white", "#111");
  }

  #drawGridPicks(context) {
    const { frame, scene } = this;
    const placed = (points = []) =>
      points.map(([x, y]) => [frame.x.pixelOf(x), frame.y.pixelOf(y)]);
    const { stations, rejected } = this.#stations.answer?.result ?? {};
    dots(context, placed(stations), stations?.length > 1000 ? 1 : 1.8, "#222", "#fff8");
    dots(context, placed(rejected), 4, "#f0f", "white");
    const { edges = [], corners: found } = this.#picks.answer?.result ?? {};
    const lines = new Path2D();
    for (const line of edges) lines.addPath(through(placed(line)));
    if (scene.display.edges) rimmed(context, lines, "#111", 1.3, "#fffb");
    if (scene.display.corners) dots(context, placed(found), 2.8, "white", "#111");
  }

  /** `[title, value, units]` of what is drawn under a pixel, for the readout. */
  valuesAt({ x, y }) {
    const named = this.scene.surfaces.map(({ id, name }) => [name, this.#surfaces.get(id)]);
    return [[this.blended.picture?.layer.title, this.blended], ...named]
      .filter(([, draped]) => draped?.picture)
      .map(([title, draped]) => [
        title,
        draped.valueAt(this.frame, x, y),
        draped.picture.layer.units,
      ]);
  }
}

/** The fractional `index` of a place along a drawn line, and how many traces `away` it lies. */
function alongPath({ inline, crossline }, place, [rows, columns]) {
  const from = (at) => [
    (place.inline - inline[at]) / rows,
    (place.crossline - crossline[at]) / columns,
  ];
  let [nearest, away] = [Number.NaN, Number.POSITIVE_INFINITY];
  for (let at = 0; at < inline.length; at++) {
    const own = Math.hypot(
      (place.inline - inline[at]) / rows,
      (place.crossline - crossline[at]) / columns,
    );
    if (own < away) [nearest, away] = [at, own];
  }
  // The line is a staircase of traces, so its direction is taken over a few of them.
  const [first, last] = [Math.max(nearest - 3, 0), Math.min(nearest + 3, inline.length - 1)];
  const [start, end] = [from(first), from(last)];
  const leg = start.map((own, n) => own - end[n]);
  const share = (start[0] * leg[0] + start[1] * leg[1]) / (leg[0] ** 2 + leg[1] ** 2 || 1);
  return { index: clamp(first + share * (last - first), nearest - 0.5, nearest + 0.5), away };
}

function slicesIn({ arranged, runs }) {
  return new Map(arranged.fixed.map((axis) => [axis.name, axis.value(runs.get(axis.name).start)]));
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
