// What the page knows of the picture on show, and whether that is still true.

import { outlinePaths } from "./drawing.js";
import { Layer } from "./layer.js";
import { Refusal, askJson, oneAtATime } from "./requests.js";

export class Picture {
  preview = null;
  /** Strokes that are not yet in the server's drawing of the marks, each with the revision that has it. */
  #sketched = new Map();
  #changed;

  constructor(position, status, view, changed) {
    this.position = position;
    this.stamp = status.stamp;
    this.status = status;
    this.#changed = changed;
    this.photograph = new Layer(`pictures/${position}/photograph`, view, status, changed);
    this.marks = new Layer(`pictures/${position}/marks`, view, status, changed);
  }

  get isOnShow() {
    return this.photograph.revision >= 0 && this.marks.revision >= 0;
  }

  /** Whether the outline and the numbers belong to the marks that the server has now. */
  get isMeasured() {
    return this.preview?.revision === this.status.revision;
  }

  get sketches() {
    for (const [edit, revision] of this.#sketched) {
      if (revision <= this.marks.revision) this.#sketched.delete(edit);
    }
    return [...this.#sketched.keys()];
  }

  sketch(edit) {
    if (edit.points) this.#sketched.set(edit, Infinity);
  }

  /** The server has dealt with `edits`, and its marks show the outcome from `revision` on. */
  settle(edits, revision) {
    for (const edit of edits) if (this.#sketched.has(edit)) this.#sketched.set(edit, revision);
  }

  /** Takes on a status unless a later one overtook it, and fetches what it makes out of date. */
  update(status = this.status) {
    if (status.revision >= this.status.revision) this.status = status;
    this.#measure();
    this.photograph.update(this.status.covered ? 0 : 1);
    this.marks.update(this.status.revision);
  }

  #measure = oneAtATime(async () => {
    const { revision } = this.status;
    if (this.preview?.revision >= revision) return;
    let preview;
    try {
      preview = await askJson(`pictures/${this.position}/preview`);
    } catch (error) {
      // The next poll tries again, and reports a server that has gone.
      if (!(error instanceof Refusal)) return;
      preview = { revision, advice: error.message, slices: [], excluded_lines: [], warnings: [] };
    }
    this.preview = { ...preview, paths: outlinePaths(preview) };
    this.#changed();
  });
}
