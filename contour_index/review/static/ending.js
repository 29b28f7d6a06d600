// The last page of a study's review. It waits for the report, links to it, and lets the user go back.

import { byId, setText, showNote } from "./panel.js";
import { askJson, oneAtATime, post } from "./requests.js";

const WRITING = "The report is being written…";
const WITHHELD = "A blind review has no report until every picture is accepted or excluded.";
const STOPPED = "The program has stopped. The terminal says whether the report was written.";

export class Ending {
  #state;
  #review;
  #changed;
  #isBlind = false;

  constructor(state, review, changed) {
    [this.#state, this.#review, this.#changed] = [state, review, changed];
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

  /** Follows the report for as long as the program runs. The program stops when this page no longer asks. */
  listen = oneAtATime(async () => {
    while (this.#state.isConnected) {
      try {
        const { report, blind } = await askJson("ending");
        [this.#state.report, this.#isBlind] = [report, blind];
      } catch {
        this.#state.isConnected = false;
      }
      if (this.#state.isAtEnd && (this.#state.report || this.#isWithheld || !this.#state.isConnected)) showNote("");
      this.#changed();
    }
  });

  get #isWithheld() {
    return this.#isBlind && !this.#review.isDone;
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
    const awaited = this.#isWithheld ? WITHHELD : isConnected ? WRITING : STOPPED;
    setText("end-text", report ? `The report is saved as ${report}.` : awaited);
    byId("end-choices").hidden = !(report || this.#isWithheld) || !isConnected;
    for (const id of ["report", "finish"]) byId(id).hidden = !report;
    byId("end-closed").hidden = !report || isConnected;
  }
}
