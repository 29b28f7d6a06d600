// What the page draws itself: strokes that the server has not yet drawn, outlines and the ruler.

export const LABELS = { eraser: 0, infarct: 1, viable: 2, background: 3, remote: 4, exclude: 5 };

/** Colours come from the server, and are kept as CSS properties named after the classes. */
export function colourOf(name) {
  return document.documentElement.style.getPropertyValue(`--${name}`) || "white";
}

export function drawEdit(pen, view, edit) {
  pen.save();
  pen.clip(rectangle(view));
  const path = pathThrough(edit.points.flat());
  if (edit.label === LABELS.eraser) pen.globalCompositeOperation = "destination-out";
  pen.fillStyle = pen.strokeStyle = colourOf(Object.keys(LABELS)[edit.label]);
  if (edit.kind === "lasso") {
    pen.lineWidth = 2 / view.scale;
    pen.fill(path, "evenodd");
  } else {
    pen.lineWidth = 2 * edit.radius;
    // A line of no length is not drawn.
    pen.beginPath();
    pen.arc(...edit.points[0], edit.radius, 0, 2 * Math.PI);
    pen.fill();
  }
  pen.stroke(path);
  pen.restore();
}

/** The lasso in hand, from its first point to the pointer. A ring shows where to click to close a polygon. */
export function drawLasso(pen, view, points) {
  const path = pathThrough(points.flat());
  path.moveTo(points[0][0] + 5 / view.scale, points[0][1]);
  path.arc(...points[0], 5 / view.scale, 0, 2 * Math.PI);
  strokeEdged(pen, view, path, "white");
}

export function outlinePaths({ slices, excluded_lines: excluded }) {
  const names = ["infarct", "tissue", "doubt", "excluded", "midline", "infarctedMidline", "leftOut"];
  const paths = Object.fromEntries(names.map((name) => [name, new Path2D()]));
  for (const line of excluded) paths.excluded.addPath(pathThrough(line));
  for (const slice of slices) {
    if (slice.left_out) {
      const [left, top, right, bottom] = slice.box;
      paths.leftOut.addPath(pathThrough([left, top, right, bottom]));
      paths.leftOut.addPath(pathThrough([right, top, left, bottom]));
      for (const line of slice.tissue_lines) paths.excluded.addPath(pathThrough(line));
      continue;
    }
    for (const line of slice.lines) paths.infarct.addPath(pathThrough(line));
    for (const line of slice.tissue_lines) paths.tissue.addPath(pathThrough(line));
    for (const line of slice.midline) paths.midline.addPath(pathThrough(line));
    for (const line of slice.infarcted_midline) paths.infarctedMidline.addPath(pathThrough(line));
    for (const line of slice.doubts.flatMap(({ lines }) => lines)) paths.doubt.addPath(pathThrough(line));
  }
  return paths;
}

export function drawMidline(pen, view, { paths }) {
  strokeEdged(pen, view, paths.midline, "white");
  strokeEdged(pen, view, paths.infarctedMidline, "black", "white");
}

export function drawOutline(pen, view, { paths, slices }, isCurrent) {
  pen.globalAlpha = isCurrent ? 1 : 0.5;
  pen.fillStyle = "#0008";
  pen.fill(paths.excluded, "evenodd");
  strokeEdged(pen, view, paths.excluded, colourOf("exclude"));
  strokeDashed(pen, view, paths.tissue);
  strokeEdged(pen, view, paths.doubt, colourOf("doubt"));
  // Last, since a patch that is doubtful as a whole would hide the very line that is to be accepted.
  strokeEdged(pen, view, paths.infarct, colourOf("outline"));
  strokeEdged(pen, view, paths.leftOut, colourOf("exclude"));
  for (const { number, index, box, doubts, left_out: reason } of slices) {
    for (const { change, lines } of reason ? [] : doubts)
      write(pen, view, change, lines[0].slice(0, 2), [0, -10], colourOf("doubt"));
    const label = [number, reason ? "excluded" : number && index].filter(Boolean).join(": ");
    write(pen, view, label, box.slice(0, 2), [6, 14], "white", "left");
  }
  pen.globalAlpha = 1;
}

/** What a click would add, in the outline's colour, or remove, in black. */
export function drawClick(pen, view, { path, adds }) {
  pen.save();
  Object.assign(pen, { globalAlpha: 0.6, fillStyle: adds ? colourOf("outline") : "black" });
  pen.fill(path, "evenodd");
  pen.restore();
  strokeEdged(pen, view, path, "white");
}

export function drawRuler(pen, view, { start, end, length_mm: length }) {
  const path = pathThrough([...start, ...end]);
  const angle = Math.atan2(end[1] - start[1], end[0] - start[0]);
  const [dx, dy] = [Math.sin(angle), -Math.cos(angle)].map((part) => (7 * part) / view.scale);
  for (const [x, y] of [start, end]) path.addPath(pathThrough([x - dx, y - dy, x + dx, y + dy]));
  strokeEdged(pen, view, path, "white");
  if (length) write(pen, view, `${length} mm`, [(start[0] + end[0]) / 2, (start[1] + end[1]) / 2], [0, -14]);
}

/** A cross at the click that chose a left cavity. */
export function drawCavity(pen, view, [x, y]) {
  const arm = 7 / view.scale;
  const path = pathThrough([x - arm, y, x + arm, y]);
  path.addPath(pathThrough([x, y - arm, x, y + arm]));
  strokeEdged(pen, view, path, "white");
  write(pen, view, "LV", [x, y], [0, -18]);
}

function rectangle({ width, height }) {
  const path = new Path2D();
  path.rect(0, 0, width, height);
  return path;
}

export function pathThrough(coordinates) {
  const path = new Path2D();
  for (let k = 0; k < coordinates.length; k += 2) path.lineTo(coordinates[k], coordinates[k + 1]);
  return path;
}

// A dark edge keeps a line visible on any stain and any background.
function strokeEdged(pen, view, path, colour, edge = "#000a") {
  for (const [style, width] of [
    [edge, 3.5],
    [colour, 1.75],
  ]) {
    pen.strokeStyle = style;
    pen.lineWidth = width / view.scale;
    pen.stroke(path);
  }
}

// White dashes on a black line show on a light background and on a dark one.
function strokeDashed(pen, view, path) {
  pen.save();
  Object.assign(pen, { lineWidth: 1 / view.scale, lineCap: "butt", strokeStyle: "black" });
  pen.stroke(path);
  pen.setLineDash([4 / view.scale, 4 / view.scale]);
  pen.strokeStyle = "white";
  pen.stroke(path);
  pen.restore();
}

function write(pen, view, text, place, offset, colour = "white", textAlign = "center") {
  pen.save();
  pen.translate(...place);
  pen.scale(1 / view.scale, 1 / view.scale);
  Object.assign(pen, { font: "600 15px system-ui", textAlign, textBaseline: "middle" });
  Object.assign(pen, { lineWidth: 4, strokeStyle: "black", fillStyle: colour });
  pen.strokeText(text, ...offset);
  pen.fillText(text, ...offset);
  pen.restore();
}
