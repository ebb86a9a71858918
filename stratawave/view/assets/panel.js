// One panel: it asks for the values in view, and draws them with their axes.

import { Remote } from "./api.js";
import { withUnits } from "./axis.js";
import { colourMaps } from "./colours.js";
import { element, surface } from "./dom.js";
import { arrange, Frame } from "./frame.js";
import { Described, slicesOf } from "./layer.js";
import { drawSectionLine, Overlays } from "./overlays.js";
import { rimmed } from "./pens.js";
import { Picture } from "./picture.js";
import { drawAxes, drawBlendKey, drawColourBar, drawValues, heightOf } from "./rulers.js";
import { changed, merge, state } from "./state.js";

const BLANK = "#dfe3e8";
/** Wiggles merge into black unless each has about this many pixels. */
const WIGGLE_PIXELS = 8;

export class Panel {
  described = new Described();
  #values = new Remote("values");
  overlays = new Overlays();
  #pictures = new WeakMap();
  #resizing = new ResizeObserver(changed);

  constructor(id) {
    this.id = id;
    this.title = element("h2");
    this.subtitle = element("p");
    const maps = [...colourMaps.keys()].map((name) => element("option", {}, name));
    const oninput = () => merge("colourMaps", { [id]: this.chooser.value });
    this.chooser = element("select", { ariaLabel: "Colour map", oninput }, ...maps);
    this.canvas = element("canvas");
    this.cursor = element("canvas");
    this.plot = element("div", { className: "plot" }, this.canvas, this.cursor);
    this.notice = element("p", { className: "notice", role: "status" });
    const caption = element(
      "div",
      { className: "caption" },
      this.title,
      this.subtitle,
      this.chooser,
    );
    this.element = element("section", { className: "panel" }, caption, this.plot, this.notice);
    this.element.dataset.id = id;
    this.#resizing.observe(this.plot);
  }

  remove() {
    for (const remote of [this.described, this.#values, ...this.overlays.remotes])
      remote.want(null);
    this.#resizing.disconnect();
    this.element.remove();
  }

  /** Take the `plan` of what to show. The axes must then be linked before `show` is called. */
  follow(plan) {
    this.plan = plan;
    this.layer = this.described.follow(plan.request, plan);
    this.arranged = this.layer && arrange(this.layer.axes, this.layer.isBlend);
  }

  /** `sliced` is the link that the keys step, if there is one. */
  show(scene, sliced) {
    const { context, width, height } = surface(this.canvas);
    const { layer, arranged } = this;
    const hasTopAxis = layer?.hasOffsets && arranged.x.name === "trace" && arranged.y?.isDown;
    const plane = scene.footprintOf(this.plan.request.input);
    this.frame = layer && new Frame(arranged, width, height, { plane, hasTopAxis });
    this.hasWiggles = scene.display.wiggles && arranged?.y?.isDown && layer.plan.isSigned;
    const window = layer && this.#window();
    this.picture = this.#pictureOf(window);
    this.colours = this.picture && this.#colours(scene.display);
    this.overlays.follow(this.picture, this.frame, scene);
    if (this.frame) this.#draw(context, sliced);
    this.#caption();
    this.#report(window, scene.remotes);
  }

  /** What to ask for, or null if the view lies outside the data. */
  #window() {
    const { x, y } = this.frame;
    const { fixed, channels } = this.arranged;
    const density = Math.min(devicePixelRatio, 2);
    const entries = [
      ...(slicesOf(fixed) ?? [null]),
      // Samples cost little more to read, and thinning them too far would alias the wavelet.
      ...(y ? [y.run(y.axis.isDown ? 1.5 * density : density)] : []),
      x.run(this.hasWiggles ? 1 / WIGGLE_PIXELS : density),
      ...(channels ? [[channels.name, 0, channels.size, 1]] : []),
    ];
    return entries.includes(null) ? null : entries;
  }

  /** The latest picture that has this frame's axes. It may be of the last slice, and says so. */
  #pictureOf(window) {
    const { layer, arranged } = this;
    const answer = this.#values.want(window ? { layer: layer.request, window } : null, {
      layer,
      arranged,
    });
    if (!answer) return null;
    if (!this.#pictures.has(answer)) this.#pictures.set(answer, new Picture(answer));
    const picture = this.#pictures.get(answer);
    const fits = (side) => picture.arranged[side]?.name === arranged[side]?.name;
    return fits("x") && fits("y") ? picture : null;
  }

  #colours({ clip, lock }) {
    const fitted = this.picture.fitted(this.frame.y ? clip : 100);
    if (!fitted) return null;
    const [chosen, locked] = [state.colourMaps[this.id], state.limits[this.id]];
    return {
      map: colourMaps.has(chosen) ? chosen : fitted.map,
      limits: lock && locked?.[0] < locked?.[1] ? locked : fitted.limits,
    };
  }

  #draw(context, sliced) {
    const { frame, picture, colours } = this;
    const { left, top, right, bottom } = frame.box;
    context.save();
    context.beginPath();
    context.rect(left, top, right - left, bottom - top);
    context.clip();
    context.fillStyle = frame.y && !this.hasWiggles ? BLANK : "white";
    context.fill();
    if (colours && frame.y) {
      if (this.hasWiggles) picture.drawWiggles(context, frame, colours);
      else picture.drawImage(context, frame, colours);
      this.overlays.draw(context, colours);
      if (sliced) drawSectionLine(context, frame, sliced);
    }
    context.restore();
    drawAxes(context, frame, picture);
    if (!colours || this.hasWiggles) return;
    if (!frame.y) this.#drawCurve(context);
    else if (picture.arranged.channels) drawBlendKey(context, frame.box, picture.arranged.channels);
    else drawColourBar(context, frame.box, colours, picture.layer.units);
  }

  #drawCurve(context) {
    const { x, box } = this.frame;
    const [low, high] = this.colours.limits;
    const limits = [low - (high - low) / 12, high + (high - low) / 12];
    if (this.picture.layer.name === "horizon") limits.reverse();
    drawValues(context, box, -1, limits, this.picture.layer.units);
    context.save();
    context.beginPath();
    context.rect(box.left, box.top, box.right - box.left, box.bottom - box.top);
    context.clip();
    const curve = (least) =>
      this.picture.curve((index) => x.pixel(index), heightOf(box, limits), least);
    rimmed(context, curve(0), "#c3cbd4", 1, "white");
    rimmed(context, curve(0.5), "#0f766e", 1.5, "white");
    context.restore();
  }

  #caption() {
    const { picture } = this;
    const layer = picture?.layer ?? this.layer;
    const place = (picture?.arranged.fixed ?? []).map(
      (axis) => `${axis.title} ${axis.text(picture.runs.get(axis.name).start)}`,
    );
    const notes = [
      ...(layer?.plan ?? this.plan).notes,
      this.overlays.blended.picture && `with ${this.overlays.blended.picture.layer.title}`,
      this.overlays.interval && `contours every ${this.overlays.interval} ${layer.units}`,
      layer?.mark === "confidence" && "faint where unsure",
      layer?.mark === "filled" && picture?.marks?.includes(1) && "faint where filled",
      layer?.level && `level ${layer.level}`,
      layer?.rotation && `in the grid's own frame, turned ${layer.rotation.toFixed(1)}°`,
    ];
    this.title.textContent = layer ? withUnits(layer) : "";
    this.subtitle.textContent = this.subtitle.title = [...place, ...notes]
      .filter(Boolean)
      .join(" · ");
    this.chooser.hidden = !(this.colours && this.frame.y) || this.hasWiggles || layer.isBlend;
    this.chooser.value = this.colours?.map;
  }

  #report(window, shared) {
    const remotes = [this.described, this.#values, ...this.overlays.remotes, ...shared];
    const error = remotes.find((remote) => remote.error)?.error;
    const loading = remotes.find((remote) => remote.isLoading);
    const share = loading?.progress ? ` ${Math.round(100 * loading.progress)}%` : "";
    const [status, text] = (loading && ["loading", `Loading…${share}`]) ||
      (error && ["error", error]) ||
      (!window && ["empty", "This view lies outside the data of this panel."]) ||
      (!this.colours && ["empty", "There are no values in this view."]) || ["ready", ""];
    this.element.dataset.state = status;
    this.notice.textContent = text;
  }
}
