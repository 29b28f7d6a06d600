// The last page of a study's review. It waits for the report, links to it, and lets the user go back.

import { byId, setText, showNote } from "./panel.js";
import { askJson, oneAtATime, post } from "./requests.js";

const WRITING = "The report is being written…";
const WITHHELD = "A blind review has no report until every picture is accepted or excluded.";
const TRIED_AGAIN = "The report is tried again when you save the manifest, or go back and press Report.";
const STOPPED = "The program has stopped. The terminal says whether the report was written.";

const newName = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

export class Ending {
  #state;
  #review;
  #changed;
  #isBlind;
  #problem = null;
  #tab = newName();

  constructor(state, review, isBlind, changed) {
    [this.#state, this.#review, this.#isBlind, this.#changed] = [state, review, isBlind, changed];
  }

  async begin() {
    Object.assign(this.#state, { isAtEnd: true, report: null });
    showNote(this.#review.isDone ? `All marks are saved. ${WRITING}` : "All marks are saved.");
    this.#changed();
    await post("ending").catch(() => {});
    this.listen();
  }

  finish() {
    post("ending?finish").catch(() => {});
  }

  /** The tab is being closed or reloaded. From the last page, the program then stops unless a page comes back. */
  leave() {
    if (this.#state.isAtEnd) post(`ending?close&tab=${this.#tab}`).catch(() => {});
    // A browser can bring this very page back, which must then count as another.
    addEventListener("pageshow", () => (this.#tab = newName()), { once: true });
  }

  /** Follows the report for as long as the program runs. */
  listen = oneAtATime(async () => {
    while (this.#state.isConnected) {
      try {
        const { report, problem } = await askJson(`ending?tab=${this.#tab}`);
        [this.#state.report, this.#problem] = [report, problem];
      } catch {
        this.#state.isConnected = false;
      }
      if (!this.#state.isAtEnd) continue;
      if (this.#state.report || this.#isStuck || !this.#state.isConnected) showNote("");
      this.#changed();
    }
  });

  get #isWithheld() {
    return this.#isBlind && !this.#review.isDone;
  }

  /** Whether no report will come until the user does something. */
  get #isStuck() {
    return this.#isWithheld || Boolean(this.#problem);
  }

  show() {
    const { isAtEnd, isConnected, report } = this.#state;
    document.body.classList.toggle("ended", isAtEnd);
    byId("end").hidden = !isAtEnd;
    if (!isAtEnd) return;
    const counts = [
      ["accepted", "a"],
      ["excluded", "x"],
      ["could not be opened", "!"],
      ["not reviewed", "m-"],
    ].map(([words, letters]) => [this.#review.count(letters), words]);
    const told = counts.filter(([count]) => count).map((each) => each.join(" "));
    setText("end-title", this.#review.isDone ? "The review is complete" : "The review is not complete");
    setText("end-count", `Pictures: ${told.join(", ")}.`);
    const obstacle = this.#isWithheld ? WITHHELD : this.#problem && `${this.#problem} ${TRIED_AGAIN}`;
    const awaited = obstacle || (isConnected ? WRITING : STOPPED);
    setText("end-text", report ? `The report is saved as ${report}.` : awaited);
    byId("end-choices").hidden = !(report || this.#isStuck) || !isConnected;
    for (const id of ["report", "finish"]) byId(id).hidden = !report;
    byId("end-closed").hidden = !report || isConnected;
  }
}
