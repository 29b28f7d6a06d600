// What a click would do at the place where the pointer rests.

import { pathThrough } from "./drawing.js";
import { askJson, oneAtATime } from "./requests.js";

const REST_MS = 120;

export class Hover {
  #wanted = null;
  #answer = null;
  #timer;
  #changed;
  #pen = document.createElement("canvas").getContext("2d");

  constructor(changed) {
    this.#changed = changed;
  }

  /** The server's answer with a `path`, while it holds for the pointer's place and the marks on show. */
  get shown() {
    const [wanted, answer] = [this.#wanted, this.#answer];
    if (!wanted || answer?.picture !== wanted.picture || answer.revision !== wanted.revision) return null;
    const isThere = answer.query === wanted.query || this.#pen.isPointInPath(answer.path, ...wanted.point, "evenodd");
    return isThere ? answer : null;
  }

  /** `click` is the edit that a click would send, or null if there would be none. */
  follow(picture, click) {
    const query = click && `x=${click.point[0]}&y=${click.point[1]}&radius=${click.radius}`;
    const wanted = click && { picture, query, point: click.point, revision: picture.status.revision };
    if (["picture", "query", "revision"].every((part) => wanted?.[part] === this.#wanted?.[part])) return;
    this.#wanted = wanted;
    clearTimeout(this.#timer);
    if (wanted) this.#timer = setTimeout(this.#ask, REST_MS);
  }

  #ask = oneAtATime(async () => {
    const { picture, query } = this.#wanted ?? {};
    if (!picture) return;
    // The poll reports a server that has gone.
    const answer = await askJson(`pictures/${picture.position}/click?${query}`).catch(() => null);
    if (!answer) return;
    const path = new Path2D();
    for (const line of answer.lines) path.addPath(pathThrough(line));
    this.#answer = { ...answer, picture, query, path };
    this.#changed();
  });
}
