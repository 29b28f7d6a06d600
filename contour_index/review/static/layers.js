// The three canvases of the stage: the photograph, the marks and the lines.

import { drawCavity, drawClick, drawEdit, drawLasso, drawMidline, drawOutline, drawRuler } from "./drawing.js";
import { byId } from "./panel.js";

const drawn = new Map();

/** `ruler` is one whose length is still being typed, and `click` is what a click would change. */
export function drawLayers(view, picture, pointer, { ruler: unnamedRuler, click, isCurrent }) {
  const redraw = (id, content, paint) => redrawLayer(view, id, [picture, ...content], paint);
  const { inHand } = pointer;
  redraw("photograph", [picture.photograph.loads], (pen) => picture.photograph.draw(pen));

  const edits = [...picture.sketches, ...(inHand?.points ? [inHand] : [])];
  const showsMarks = byId("show-marks").checked || Boolean(inHand?.points);
  redraw("marks", [picture.marks.loads, showsMarks, inHand?.points?.length, ...edits], (pen) => {
    if (!showsMarks) return;
    picture.marks.draw(pen);
    for (const edit of edits) drawEdit(pen, view, edit);
  });

  const outline = byId("show-outline").checked && picture.preview;
  const midline = byId("show-midline").checked;
  const ruler = inHand?.kind === "ruler" ? inHand : (unnamedRuler ?? picture.status.ruler);
  const lasso = pointer.lassoPoints;
  const { cavities } = picture.status;
  const points = JSON.stringify([ruler, cavities, lasso?.length, lasso?.at(-1)]);
  redraw("lines", [outline, midline, click, isCurrent, points], (pen) => {
    if (outline && midline) drawMidline(pen, view, outline);
    if (outline) drawOutline(pen, view, outline, isCurrent);
    for (const point of outline ? cavities : []) drawCavity(pen, view, point);
    if (lasso) drawLasso(pen, view, lasso);
    if (click) drawClick(pen, view, click);
    if (ruler && !ruler.shared) drawRuler(pen, view, ruler);
  });
}

/** Only if the view or the `content` has changed: with no graphics card, drawing takes time from the preview. */
function redrawLayer(view, id, content, paint) {
  const { width, height } = view.bounds;
  const now = [view.scale, view.left, view.top, width, height, devicePixelRatio, ...content];
  const before = drawn.get(id);
  if (before?.length === now.length && before.every((part, k) => part === now[k])) return;
  drawn.set(id, now);
  paint(view.pen(byId(id)));
}
