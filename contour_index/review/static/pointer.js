// Turns the mouse, a pen or a finger into strokes, lassos, polygons, clicks, ruler lines and moves of the view.

import { LABELS, colourOf } from "./drawing.js";
import { clamp } from "./view.js";

const MOST_POINTS = 2000;
const LEAST_RADIUS = 0.75;
// In CSS pixels. Anything shorter was a click.
const LEAST_DRAG = 5;
// A click this near a polygon’s first or last corner closes it.
const CLOSING = 7;
const DAB_RADIUS = 3;
const DOUBLE_CLICK_MS = 400;
// The edit that each of these tools sends with one point.
const ONE_CLICK = { cavity: "cavity", healthy: "no_infarct" };

export class Pointer {
  tool = "fix";
  /** Whether the user has chosen the tool, which then stays from picture to picture. */
  isChosen = false;
  /** The brush's width on the screen, so that zooming in makes it finer. */
  size = 14;
  isSpaceHeld = false;
  /** Whether the classes are drawn around, and not painted. */
  asLasso = false;
  /** The edit under the pointer, until the button is let go or the polygon is closed. */
  inHand = null;
  #isPolygon = false;
  #lastClick = { place: null, time: -Infinity };
  #pointerId = null;
  #dragFrom = null;
  #place = null;
  #stage;
  #ring;
  #view;
  #listener;

  /** `listener` has `canEdit()`, `changed()`, `finished(edit)` and `measured(line)`. */
  constructor(stage, ring, view, listener) {
    [this.#stage, this.#ring, this.#view, this.#listener] = [stage, ring, view, listener];
    const own = (handle) => (event) => event.pointerId === this.#pointerId && handle(event);
    stage.addEventListener("pointerdown", (event) => this.#press(event));
    stage.addEventListener("pointermove", (event) => this.#move(event));
    stage.addEventListener(
      "pointerup",
      own((event) => this.#release(event)),
    );
    stage.addEventListener(
      "lostpointercapture",
      own(() => this.#letGo()),
    );
    stage.addEventListener("pointerleave", () => this.#hover(null));
    stage.addEventListener("contextmenu", (event) => event.preventDefault());
    stage.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  /** The points of the lasso in hand, with the side that a polygon would get next. */
  get lassoPoints() {
    if (this.inHand?.kind !== "lasso") return null;
    const next = this.#isPolygon && this.#place ? [this.#view.toPicture(this.#place)] : [];
    return [...this.inHand.points, ...next];
  }

  /** The place in the picture under the pointer, or null. */
  get point() {
    return this.#place && this.#inPicture(this.#place);
  }

  /** The edit that a click would send now, if the tool is the one that fixes. */
  get click() {
    const isReady = this.tool === "fix" && this.#place && !this.isSpaceHeld && this.#dragFrom === null;
    return isReady ? { kind: "click", point: this.point, radius: this.#radius(DAB_RADIUS) } : null;
  }

  /** Drops a polygon that is not closed, since its last side would be one that nobody drew. */
  leave() {
    if (this.#isPolygon) this.cancel();
    else this.finish();
  }

  dropCorner() {
    if (!this.#isPolygon) return;
    this.inHand.points.pop();
    if (this.inHand.points.length) this.#listener.changed();
    else this.cancel();
  }

  finish() {
    const edit = this.inHand;
    this.#isPolygon = false;
    this.inHand = this.#pointerId = this.#dragFrom = null;
    if (edit?.kind === "ruler") {
      const length = distance(edit.start, edit.end);
      if (length >= Math.max(1.01, LEAST_DRAG / this.#view.scale)) this.#listener.measured(edit);
    } else if (edit?.points.length >= (edit?.kind === "lasso" ? 3 : 1)) {
      this.#listener.finished(edit);
    }
    this.#listener.changed();
  }

  cancel() {
    this.inHand = null;
    this.finish();
  }

  /** After a change of tool. */
  refresh() {
    this.#listener.changed();
  }

  showCursor() {
    const isMoving = this.tool === "move" || this.isSpaceHeld || this.#dragFrom !== null;
    const canEdit = this.#listener.canEdit();
    this.#stage.classList.toggle("moving", isMoving);
    this.#stage.classList.toggle("locked", !isMoving && !canEdit);
    this.#ring.hidden = !this.#place || isMoving || !canEdit || this.#kind() !== "stroke";
    if (this.#ring.hidden) return;
    const width = `${2 * this.#radius() * this.#view.scale}px`;
    const [left, top] = this.#place.map((value) => `${value}px`);
    Object.assign(this.#ring.style, { left, top, width, height: width, borderColor: colourOf(this.tool) });
  }

  #kind() {
    if (!(this.tool in LABELS)) return this.tool;
    return this.asLasso || this.tool === "exclude" ? "lasso" : "stroke";
  }

  #radius(onScreen = this.size / 2) {
    const { scale, width, height } = this.#view;
    return rounded(clamp(onScreen / scale, LEAST_RADIUS, Math.max(width, height)));
  }

  #point(event) {
    return this.#inPicture(this.#view.onStage(event));
  }

  #inPicture(place) {
    const reach = Math.max(this.#view.width, this.#view.height);
    return this.#view.toPicture(place).map((value) => rounded(clamp(value, -2 * reach, 3 * reach)));
  }

  #press(event) {
    if (this.#pointerId !== null) return;
    if (event.button !== 0 || this.tool === "move" || this.isSpaceHeld) {
      event.preventDefault();
      this.#dragFrom = this.#view.onStage(event);
    } else if (!this.#listener.canEdit()) {
      return;
    } else if (this.#isPolygon) {
      return this.#addCorner(this.#point(event));
    } else if (this.tool === "fix") {
      return this.#click(event);
    } else if (this.tool in ONE_CLICK) {
      return this.#listener.finished({ kind: ONE_CLICK[this.tool], point: this.#point(event) });
    } else {
      this.inHand = this.#begin(this.#point(event));
      if (this.inHand.kind === "lasso") this.inHand.adds_wall = event.shiftKey;
    }
    this.#pointerId = event.pointerId;
    this.#stage.setPointerCapture(event.pointerId);
    this.#listener.changed();
  }

  #click(event) {
    const point = this.#point(event);
    // The second half of a double click would take back what the first did.
    const { place, time } = this.#lastClick;
    this.#lastClick = { place: point, time: event.timeStamp };
    if (event.timeStamp - time < DOUBLE_CLICK_MS && distance(place, point) * this.#view.scale < LEAST_DRAG) return;
    this.#listener.finished({ kind: "click", point, radius: this.#radius(DAB_RADIUS), not_tissue: event.shiftKey });
  }

  #addCorner(point) {
    const { points } = this.inHand;
    const isNear = (corner) => distance(corner, point) * this.#view.scale < CLOSING;
    if (points.length >= MOST_POINTS || (points.length > 2 && (isNear(points[0]) || isNear(points.at(-1)))))
      return this.finish();
    if (!isNear(points.at(-1))) points.push(point);
    this.#listener.changed();
  }

  #begin(point) {
    if (this.tool === "ruler") return { kind: "ruler", start: point, end: point };
    if (this.#kind() === "lasso") return { kind: "lasso", label: LABELS[this.tool], points: [point] };
    return { kind: "stroke", label: LABELS[this.tool], radius: this.#radius(), points: [point] };
  }

  #move(event) {
    this.#hover(this.#view.onStage(event));
    if (this.#isPolygon) this.#listener.changed();
    if (event.pointerId !== this.#pointerId) return;
    if (this.#dragFrom) {
      const [from, to] = [this.#dragFrom, this.#place];
      this.#dragFrom = to;
      this.#view.moveBy(to[0] - from[0], to[1] - from[1]);
      return;
    }
    const spacing = Math.max(1.5 / this.#view.scale, (this.inHand.radius ?? 0) / 4);
    const between = event.getCoalescedEvents?.() ?? [];
    for (const each of between.length ? between : [event]) this.#extend(this.#point(each), spacing);
    this.#listener.changed();
  }

  #release(event) {
    if (this.inHand && !this.#isPolygon) {
      this.#extend(this.#point(event), 0);
      const { kind, points } = this.inHand;
      const isStill = (point) => distance(point, points[0]) * this.#view.scale < LEAST_DRAG;
      // A lasso that was clicked and not dragged is the first corner of a polygon.
      this.#isPolygon = kind === "lasso" && points.every(isStill);
      if (this.#isPolygon) points.length = 1;
    }
    this.#letGo();
  }

  #letGo() {
    if (!this.#isPolygon) return this.finish();
    this.#pointerId = this.#dragFrom = null;
    this.#listener.changed();
  }

  #extend(point, spacing) {
    const edit = this.inHand;
    if (edit.kind === "ruler") edit.end = point;
    else if (distance(point, edit.points.at(-1)) > spacing) edit.points.push(point);
    if (!(edit.points?.length >= MOST_POINTS)) return;
    if (edit.kind === "lasso") {
      edit.points = edit.points.filter((_, k) => k % 2 === 0);
    } else {
      this.inHand = { ...edit, points: [point] };
      this.#listener.finished(edit);
    }
  }

  #hover(place) {
    this.#place = place;
    if (this.tool === "fix") this.#listener.changed();
    else this.showCursor();
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    // A pinch on a touchpad arrives as small turns of the wheel with Ctrl held.
    const amount = clamp(pixels * (event.ctrlKey ? 0.01 : 0.002), -0.7, 0.7);
    this.#view.zoom(Math.exp(-amount), this.#view.onStage(event));
  }
}

function distance([x0, y0], [x1, y1]) {
  return Math.hypot(x1 - x0, y1 - y0);
}

function rounded(value) {
  return Math.round(value * 100) / 100;
}
