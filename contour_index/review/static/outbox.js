// Edits on their way to the server. They are numbered, so sending one twice does no harm.

import { Refusal, askJson, oneAtATime } from "./requests.js";

const MOST_AT_ONCE = 20;
// Browsers finish 64 KB of requests for a closed tab, and two of ours may be under way.
const SURVIVING_BYTES = 30_000;
const PATIENCE_MS = 20_000;

export class Outbox {
  #tab = crypto.getRandomValues(new Uint32Array(4)).join("-");
  #first = 1;
  #waiting = [];
  #picture = null;
  #listener;

  /** `listener` has `accepted(edits, status)`, `refused(edits, refusal)` and `unreachable()`. */
  constructor(listener) {
    this.#listener = listener;
  }

  get isEmpty() {
    return this.#waiting.length === 0;
  }

  /** Whether closing the tab now would still deliver everything. */
  get survivesClosing() {
    return this.isEmpty || this.#body(this.#waiting).length <= SURVIVING_BYTES;
  }

  /** The page stays on one `picture` until the outbox is empty. */
  add(picture, edit) {
    this.#picture = picture;
    this.#waiting.push(edit);
    this.send();
  }

  send = oneAtATime(async () => {
    while (!this.isEmpty) {
      const edits = this.#waiting.slice(0, MOST_AT_ONCE);
      let answer;
      // Sharing a ruler reads each picture that has no marks yet, which can take minutes.
      const isSlow = edits.some(({ kind }) => kind === "ruler" || kind === "redo");
      try {
        answer = await this.#post(edits, isSlow ? null : AbortSignal.timeout(PATIENCE_MS));
      } catch (error) {
        if (!(error instanceof Refusal)) return this.#listener.unreachable();
        answer = error;
      }
      this.#waiting.splice(0, edits.length);
      this.#first += edits.length;
      if (answer instanceof Refusal) this.#listener.refused(edits, answer);
      else this.#listener.accepted(edits, answer);
    }
  });

  /** For a tab that is closing and cannot wait its turn. */
  sendAllNow() {
    if (!this.isEmpty) this.#post(this.#waiting).catch(() => {});
  }

  #body(edits) {
    const { stamp, status } = this.#picture;
    const saw_accepted = Boolean(status.accepted);
    return JSON.stringify({ tab: this.#tab, stamp, first: this.#first, saw_accepted, edits });
  }

  #post(edits, signal) {
    const body = this.#body(edits);
    const options = { method: "POST", body, signal, keepalive: body.length <= SURVIVING_BYTES };
    return askJson(`pictures/${this.#picture.position}/edits`, options);
  }
}
