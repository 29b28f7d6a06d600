// The photograph or its marks as the server draws them: all of it coarsely, and the part in sight finely.

import { ask, oneAtATime } from "./requests.js";

const OVERVIEW_SIDE = 2048;

export class Layer {
  /** How often what it draws has changed. */
  loads = 0;
  #address;
  #view;
  #loaded;
  #whole;
  #wanted = 0;
  #overview = null;
  #detail = null;

  constructor(address, view, { width, height }, loaded) {
    this.#address = address;
    this.#view = view;
    this.#loaded = loaded;
    const step = Math.ceil(Math.max(width, height) / OVERVIEW_SIDE);
    this.#whole = { left: 0, top: 0, right: width, bottom: height, step };
  }

  /** The revision that is on show, or -1 before anything has come. The photograph's is 0 while it is covered. */
  get revision() {
    return this.#overview ? Math.min(this.#overview.revision, this.#detail?.revision ?? Infinity) : -1;
  }

  /** Fetches whatever is missing for the present view, or older than `revision`. */
  update(revision = 0) {
    this.#wanted = revision;
    return this.#load();
  }

  draw(pen) {
    if (!this.#overview) return;
    const { scale } = this.#view;
    for (const { tile, bitmap } of [this.#overview, this.#detail].filter(Boolean)) {
      const [width, height] = [tile.right - tile.left, tile.bottom - tile.top];
      // From close up, single pixels are shown as squares, so that one can see which are marked.
      pen.imageSmoothingEnabled = tile.step > 1 || scale < 4;
      pen.clearRect(tile.left, tile.top, width, height);
      pen.drawImage(bitmap, 0, 0, width / tile.step, height / tile.step, tile.left, tile.top, width, height);
    }
  }

  #load = oneAtATime(async () => {
    const visible = this.#view.visibleTile();
    const fine = visible?.step < this.#whole.step ? visible : null;
    try {
      const parts = await Promise.all([
        this.#part(this.#overview, this.#whole),
        this.#part(this.#detail, fine),
      ]);
      if (parts[0] === this.#overview && parts[1] === this.#detail) return;
      for (const old of [this.#overview, this.#detail]) if (!parts.includes(old)) old?.bitmap.close();
      [this.#overview, this.#detail] = parts;
    } catch {
      // The next poll tries again, and reports a server that has gone.
      return;
    }
    this.loads += 1;
    this.#loaded();
  });

  async #part(held, tile) {
    if (!tile) return null;
    const query = new URLSearchParams(tile).toString();
    if (held?.query === query && held.revision >= this.#wanted) return held;
    const response = await ask(`${this.#address}?${query}`);
    const bitmap = await createImageBitmap(await response.blob());
    return { tile, query, bitmap, revision: Number(response.headers.get("Revision")) };
  }
}
