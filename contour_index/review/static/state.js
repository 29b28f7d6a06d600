// What the page knows, and how that follows the server. Nothing here touches the document or the network.
//
// The server owns the marks. The page sends edits, and shows a number as current only while it belongs to the
// server's latest marks and no edit is on its way.

export const GONE = "This page has lost touch with ci mark. If it was stopped, start it again and use the new page.";

export class PageState {
  /** Where the user wants to be. `picture` follows once its edits are delivered. */
  position = 0;
  mustOpen = true;
  picture = null;
  /** Why the picture cannot be opened, or null. */
  problem = null;
  /** The pictures whose marks could not be saved. */
  failures = [];
  isConnected = true;
  /** A line that was drawn as a ruler, while its length is being asked. */
  unnamedRuler = null;
  isLearning = false;
  /** Whether the last page of a study is on show, and the path of its report once that is written. */
  isAtEnd = false;
  report = null;
  /** The revision that the user accepted or excluded, until it is on disk and the page goes on. */
  #settledRevision = null;
  #prepared = null;
  #outsideChanges = new Map();
  #names;

  constructor(names) {
    this.#names = names;
  }

  /** The status of the picture on show, or null. */
  get status() {
    return this.mustOpen ? null : (this.picture?.status ?? null);
  }

  get canEdit() {
    return Boolean(this.picture?.isOnShow) && this.isConnected && !this.mustOpen && !this.isAtEnd;
  }

  /** The words that hide the stage, or "". */
  get cover() {
    if (!this.mustOpen && this.problem) return this.problem;
    if (!this.mustOpen && this.picture?.isOnShow) return "";
    return this.isConnected ? "Opening…" : "This picture cannot be opened, since the program has stopped.";
  }

  goTo(position) {
    this.position = Math.min(Math.max(position, 0), this.#names.length - 1);
    [this.mustOpen, this.isAtEnd, this.#settledRevision] = [true, false, null];
  }

  opened(picture, problem = null) {
    [this.mustOpen, this.picture, this.problem] = [false, picture, problem];
  }

  /** The user is done with the picture as it is at `revision`. */
  settle(revision) {
    if (!this.mustOpen) this.#settledRevision = revision;
  }

  /** Whether to go on to the next picture now. It is true once for each call of `settle`. */
  mayGoOn(status, isIdle) {
    const isDue = status.revision === this.#settledRevision && status.saved && isIdle;
    if (isDue) this.#settledRevision = null;
    return isDue;
  }

  /** Whether the server should read this picture ahead, which it does only once. */
  shouldPrepare(position) {
    const isNew = position !== this.#prepared;
    this.#prepared = position;
    return isNew;
  }

  forgetPrepared() {
    this.#prepared = null;
  }

  /** Whether another program has changed the picture's marks since the last call. */
  hasChangedOutside({ outside_changes: count }) {
    const seen = this.#outsideChanges.get(this.position) ?? 0;
    this.#outsideChanges.set(this.position, count);
    return count > seen;
  }

  /** `isDelivered` is false while an edit is on its way, here and below. */
  saving(isDelivered) {
    if (!this.isConnected) return this.#isOver(isDelivered) ? "✓ Saved" : "Not connected";
    if (this.failures.length) return "Not saved";
    if (!isDelivered || this.status?.saved === false) return "Saving…";
    return this.status ? (this.status.marked ? "✓ Saved" : "No marks yet") : "";
  }

  alarm(isDelivered) {
    if (this.#isOver(isDelivered)) return "";
    if (!this.isConnected) return isDelivered ? GONE : `Your last change is NOT saved. ${GONE}`;
    const lines = this.failures.map((each) => `The marks of ${this.#names[each.position]} are NOT saved. ${each.message}`);
    return lines.length ? `${lines.join("\n")}\nLeave ci mark running: it tries again every second.` : "";
  }

  /** A study's run may stop once its last page is on show. */
  #isOver(isDelivered) {
    return this.isAtEnd && isDelivered && !this.failures.length;
  }
}
