// The order in which the pictures are reviewed, and how far that has come.

import { askJson, oneAtATime } from "./requests.js";

export class Review {
  /** Positions, in the order of the list. */
  order;
  /** A letter for each picture: r (no slice), a (accepted), x (excluded), ! (cannot be opened), m (has marks) or -. */
  progress;
  /** Whether each picture has a scale. */
  scaled;
  /** The positions whose teaching is carried over. */
  taught;
  /** While doubtful pictures are being sought, how many are still to be measured. Otherwise null. */
  unranked = null;
  #wantsDoubtful = false;
  #listener;

  /** `listener` has `changed()`, `ranked()` and `isBusy()`. */
  constructor(album, listener) {
    this.order = album.pictures.map((_, position) => position);
    this.#listener = listener;
    this.take(album);
  }

  take({ progress = this.progress, scaled = this.scaled, taught = this.taught }) {
    Object.assign(this, { progress, scaled, taught });
  }

  isPending(position) {
    return "m-".includes(this.progress[position]);
  }

  get isDone() {
    return this.count("m-") === 0;
  }

  /** How many pictures have one of these `letters`. */
  count(letters) {
    return [...this.progress].filter((letter) => letters.includes(letter)).length;
  }

  /** The picture so many places further in the list, or `position` at its end. */
  beside(position, steps) {
    return this.order[this.order.indexOf(position) + steps] ?? position;
  }

  /** The next picture that needs review, going round past the end. Undefined if there is no other. */
  pendingAfter(position) {
    const place = this.order.indexOf(position);
    const others = [...this.order.slice(place + 1), ...this.order.slice(0, place)];
    // The pictures of no heart come first, and any of them may show the ruler.
    const isAmongRulers = this.progress[position] === "r" && this.progress[this.order[place + 1]] === "r";
    if (isAmongRulers && !this.isDone) return others[0];
    return others.find((other) => this.isPending(other));
  }

  putDoubtfulFirst(isWanted) {
    this.#wantsDoubtful = isWanted;
    if (isWanted) this.#rank();
    else this.order.sort((a, b) => a - b);
    this.#listener.changed();
  }

  #rank = oneAtATime(async () => {
    const doubts = new Map();
    const pending = this.order.filter((position) => !"axr".includes(this.progress[position]));
    while (this.#wantsDoubtful && doubts.size < pending.length) {
      this.unranked = pending.length - doubts.size;
      this.#listener.changed();
      // The user's own picture goes first.
      while (this.#listener.isBusy()) await new Promise((resolve) => setTimeout(resolve, 100));
      const position = pending[doubts.size];
      // What cannot be measured needs a look most of all.
      const { doubt } = await askJson(`pictures/${position}/doubt`).catch(() => ({ doubt: Number.MAX_VALUE }));
      doubts.set(position, doubt);
    }
    this.unranked = null;
    if (this.#wantsDoubtful) {
      this.order.sort((a, b) => (doubts.get(b) ?? -1) - (doubts.get(a) ?? -1) || a - b);
      this.#listener.ranked();
    }
    this.#listener.changed();
  });
}
