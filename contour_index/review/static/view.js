// Where the picture lies on the stage. The stage is measured in CSS pixels, and the picture in its own, with
// their corners at whole numbers.

const MOST_SCALE = 40;
const FIT_SHARE = 0.97;

export class View {
  width = 1;
  height = 1;
  scale = 1;
  left = 0;
  top = 0;
  #isFitted = true;
  #stage;
  #changed;

  constructor(stage, changed) {
    this.#stage = stage;
    this.#changed = changed;
    new ResizeObserver(() => (this.#isFitted ? this.fit() : this.moveBy(0, 0))).observe(stage);
    this.#watchDensity();
  }

  get bounds() {
    return this.#stage.getBoundingClientRect();
  }

  show(width, height) {
    Object.assign(this, { width, height });
    this.fit();
  }

  fit() {
    const { width, height } = this.bounds;
    this.scale = this.#fittedScale();
    this.left = (width - this.width * this.scale) / 2;
    this.top = (height - this.height * this.scale) / 2;
    this.#isFitted = true;
    this.#changed();
  }

  /** Zooms about a place on the stage, by default its middle. */
  zoom(factor, [x, y] = [this.bounds.width / 2, this.bounds.height / 2]) {
    const fitted = this.#fittedScale();
    const scale = clamp(this.scale * factor, fitted / 2, Math.max(MOST_SCALE, fitted));
    const grown = scale / this.scale - 1;
    this.scale = scale;
    this.moveBy((this.left - x) * grown, (this.top - y) * grown);
  }

  /** Some of the picture always stays in sight. */
  moveBy(dx, dy) {
    const { width, height } = this.bounds;
    this.left = clamp(this.left + dx, 40 - this.width * this.scale, width - 40);
    this.top = clamp(this.top + dy, 40 - this.height * this.scale, height - 40);
    this.#isFitted = false;
    this.#changed();
  }

  onStage(event) {
    const { left, top } = this.bounds;
    return [event.clientX - left, event.clientY - top];
  }

  toPicture([x, y]) {
    return [(x - this.left) / this.scale, (y - this.top) / this.scale];
  }

  /** The part in sight, as a tile about as fine as the screen. Null if there is none. */
  visibleTile() {
    const step = Math.max(1, Math.round(1 / (this.scale * devicePixelRatio)));
    const [x0, y0] = this.toPicture([0, 0]);
    const [x1, y1] = this.toPicture([this.bounds.width, this.bounds.height]);
    const [left, top] = [x0, y0].map((edge) => Math.max(0, Math.floor(edge / step) * step));
    const right = Math.min(this.width, Math.ceil(x1 / step) * step);
    const bottom = Math.min(this.height, Math.ceil(y1 / step) * step);
    return left < right && top < bottom ? { left, top, right, bottom, step } : null;
  }

  /** Clears `canvas`, and returns its context set to draw in the picture's pixels. */
  pen(canvas) {
    const { width, height } = this.bounds;
    const [columns, rows] = [width, height].map((side) => Math.max(1, Math.round(side * devicePixelRatio)));
    if (canvas.width !== columns || canvas.height !== rows)
      Object.assign(canvas, { width: columns, height: rows });
    const pen = canvas.getContext("2d");
    pen.resetTransform();
    pen.clearRect(0, 0, columns, rows);
    pen.scale(columns / width, rows / height);
    pen.transform(this.scale, 0, 0, this.scale, this.left, this.top);
    pen.lineCap = pen.lineJoin = "round";
    return pen;
  }

  #fittedScale() {
    const { width, height } = this.bounds;
    return FIT_SHARE * Math.min(Math.max(width, 1) / this.width, Math.max(height, 1) / this.height);
  }

  // A window that is dragged to another screen changes its density but not its size.
  #watchDensity() {
    const onChange = () => {
      this.#changed();
      this.#watchDensity();
    };
    matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", onChange, { once: true });
  }
}

export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}
