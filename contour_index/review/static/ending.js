// The last page of a study's review. It waits for the report, links to it, and lets the user go back.

import { byId, setText, showNote } from "./panel.js";
import { askJson, oneAtATime, post } from "./requests.js";

const WRITING = "The report is being written…";
const STOPPED = "The program has stopped. The terminal says whether the report was written.";

export class Ending {
  #state;
  #review;
  #changed;

  constructor(state, review, changed) {
    [this.#state, this.#review, this.#changed] = [state, review, changed];
  }

  async begin() {
    Object.assign(this.#state, { isAtEnd: true, report: null });
    showNote(`All marks are saved. ${WRITING}`);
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
        this.#state.report = (await askJson("ending")).report;
      } catch {
        this.#state.isConnected = false;
      }
      if (this.#state.isAtEnd && (this.#state.report || !this.#state.isConnected)) showNote("");
      this.#changed();
    }
  });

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
    setText("end-text", report ? `The report is saved as ${report}.` : isConnected ? WRITING : STOPPED);
    byId("end-choices").hidden = !report || !isConnected;
    byId("end-closed").hidden = !report || isConnected;
  }
}
