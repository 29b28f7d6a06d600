// The page's state, and how it follows the server. The server owns the marks: the page sends edits, and shows
// a number as current only while it belongs to the server's latest marks and no edit is on its way.

import { askLength, connectControls, hintFor, suggest } from "./controls.js";
import { Hover } from "./hover.js";
import { drawLayers } from "./layers.js";
import { Outbox } from "./outbox.js";
import {
  byId,
  setText,
  showAcceptance,
  showCarrying,
  showCover,
  showNote,
  showPictures,
  showResult,
  showSaving,
  showSettings,
} from "./panel.js";
import { Picture } from "./picture.js";
import { Pointer } from "./pointer.js";
import { Refusal, askJson, oneAtATime } from "./requests.js";
import { Review } from "./review.js";
import { View, clamp } from "./view.js";

const POLL_MS = 1000;
const BUSY_POLL_MS = 250;
const SETTLING_MS = 120;
const GONE = "This page has lost touch with ci mark. If it was stopped, start it again and use the new page.";
const CHANGED_OUTSIDE =
  "Another program changed this picture’s marks file, and the page now shows those changes. " +
  "Undo brings back the marks as they were here.";
const WITHDRAWN = "This outline is no longer accepted. Undo brings the acceptance back, and Enter gives a new one.";
const ALL_ACCEPTED = "Every outline is accepted and saved. You can close this page and stop ci mark.";
const REVIEW_ENDED = "Every outline is accepted and saved. The report is being written: see the terminal.";

const album = await askJson("album");
for (const [name, colour] of Object.entries(album.colours)) {
  document.documentElement.style.setProperty(`--${name}`, `rgb(${colour})`);
}

/** Where the user wants to be. `picture` follows once its edits are delivered. */
let position = clamp(parseInt(location.hash.slice(1)) || album.start + 1, 1, album.pictures.length) - 1;
let mustOpen = true;
let picture = null;
let problem = null;
let failures = [];
let isConnected = true;
let unnamedRuler = null;
/** The revision that the user accepted, until it is on disk and the page goes on. */
let acceptedRevision = null;
let prepared = null;
let isLearning = false;
let frame = null;
let pollTimer;
let viewTimer;
const outsideChangesSeen = new Map();

const view = new View(byId("stage"), () => {
  changed();
  clearTimeout(viewTimer);
  viewTimer = setTimeout(() => picture?.update(), SETTLING_MS);
});

const hover = new Hover(changed);

const review = new Review(album, {
  changed,
  isBusy: () => isConnected && (mustOpen || Boolean(picture && !isCurrent())),
  ranked() {
    const isAtWork = pointer.inHand || !outbox.isEmpty || (picture?.status.can_undo && !picture.status.accepted);
    if (!isAtWork) goTo(review.order[0]);
  },
});

const pointer = new Pointer(byId("stage"), byId("ring"), view, {
  canEdit,
  changed,
  finished: send,
  async measured(line) {
    const drawnOn = picture;
    unnamedRuler = line;
    const length = await askLength();
    unnamedRuler = null;
    if (length && picture === drawnOn)
      send({ kind: "ruler", ruler: { start: line.start, end: line.end, length_mm: length } });
    changed();
  },
});

const outbox = new Outbox({
  accepted(edits, status) {
    isConnected = true;
    picture.settle(edits, status.revision);
    if (edits.at(-1).kind === "accept" && !mustOpen) acceptedRevision = status.revision;
    take(status);
    pollIn(mustOpen ? 0 : BUSY_POLL_MS);
  },
  refused(edits, reason) {
    picture.settle(edits, 0);
    showNote(`${edits.at(-1).kind === "accept" ? "Nothing was accepted" : "Your last change was not made"}. ${reason}`);
    pollIn(0);
  },
  unreachable() {
    isConnected = false;
    changed();
  },
});

function canEdit() {
  return Boolean(picture?.isOnShow) && isConnected && !mustOpen;
}

function send(edit) {
  // A stroke that cannot be seen would be painted again and again.
  if (edit.points) byId("show-marks").checked = true;
  picture.sketch(edit);
  outbox.add(picture, edit);
  changed();
}

/** Only an outline that is current and in sight can be accepted. */
function accept() {
  if (picture.status.accepted && outbox.isEmpty) {
    acceptedRevision = picture.status.revision;
    goOnOnceSaved(picture.status);
  } else if (!byId("show-outline").checked) {
    byId("show-outline").click();
  } else if (hasOutline()) {
    send({ kind: "accept", revision: picture.preview.revision });
  }
}

/** Whether the page has gone on to another picture. */
function goOnOnceSaved(status) {
  if (status.revision !== acceptedRevision || !status.saved || !outbox.isEmpty || pointer.inHand) return false;
  acceptedRevision = null;
  const next = review.pendingAfter(position);
  if (next === undefined) showNote(album.ends_when_accepted ? REVIEW_ENDED : ALL_ACCEPTED);
  else goTo(next);
  return next !== undefined;
}

/** Has the server read the next picture while the user looks at this one. */
function prepareNext() {
  const next = review.pendingAfter(position);
  if (next === undefined || next === prepared || !isCurrent()) return;
  prepared = next;
  // If this fails, the picture is read when it is wanted.
  askJson(`pictures/${next}/prepare`, { method: "POST", body: "{}" }).catch(() => {});
}

async function carry(isWanted) {
  isLearning = true;
  changed();
  try {
    await askJson(`pictures/${position}/carry${isWanted ? "" : "?stop"}`, { method: "POST", body: "{}" });
  } catch (error) {
    showNote(`Nothing was carried over. ${error instanceof Refusal ? error.message : GONE}`);
  }
  [isLearning, prepared] = [false, null];
  poll();
}

async function shareRuler() {
  showNote("Giving this scale to the other pictures…");
  try {
    const { shared } = await askJson(`pictures/${position}/scale`, { method: "POST", body: "{}" });
    showNote(`Pictures that took this scale: ${shared}. Those of another size, lens or scale are unchanged.`);
  } catch (error) {
    showNote(`The scale was not shared. ${error instanceof Refusal ? error.message : GONE}`);
  }
  prepared = null;
  poll();
}

function goTo(wanted) {
  pointer.leave();
  acceptedRevision = null;
  position = clamp(wanted, 0, album.pictures.length - 1);
  mustOpen = true;
  history.replaceState(null, "", `#${position + 1}`);
  showNote("");
  changed();
  poll();
}

function pollIn(delay) {
  clearTimeout(pollTimer);
  pollTimer = setTimeout(poll, delay);
}

const poll = oneAtATime(async () => {
  if (!outbox.isEmpty) outbox.send();
  else if (mustOpen || !document.hidden) await askStatus();
  pollIn(isConnected && picture && !picture.status.saved ? BUSY_POLL_MS : POLL_MS);
});

async function askStatus() {
  const [asked, isOpening] = [position, mustOpen];
  let status;
  try {
    status = await askJson(`pictures/${asked}/status${isOpening ? "?retry" : ""}`);
  } catch (error) {
    if (!(error instanceof Refusal)) {
      isConnected = false;
      return changed();
    }
    status = { problem: error.message, failures };
  }
  isConnected = true;
  if (asked !== position || isOpening !== mustOpen || !outbox.isEmpty) return;
  if (isOpening || status.stamp !== picture?.stamp) open(status);
  take(status);
}

function open(status) {
  if (!mustOpen && picture && byId("note").hidden)
    showNote("The photograph changed on disk, so it was opened again.");
  pointer.cancel();
  mustOpen = false;
  problem = status.problem ?? null;
  picture = problem ? null : new Picture(position, status, view, arrived);
  if (!picture) return;
  view.show(status.width, status.height);
  // With no outline to fix, strokes come first.
  suggest(pointer, status.not_ttc ? "infarct" : "fix");
}

function arrived() {
  // The preview can be ahead of the status, when another tab has drawn.
  if (picture?.preview?.revision > picture?.status.revision) pollIn(0);
  changed();
}

function take(status) {
  failures = status.failures;
  review.take(status);
  if (picture) {
    if (goOnOnceSaved(status)) return;
    if (picture.status.accepted && !status.accepted && status.revision > picture.status.revision) showNote(WITHDRAWN);
    else if (status.accepted && byId("note-text").textContent === WITHDRAWN) showNote("");
    picture.update(status);
    if (status.outside_changes > (outsideChangesSeen.get(picture.position) ?? 0)) showNote(CHANGED_OUTSIDE);
    outsideChangesSeen.set(picture.position, status.outside_changes);
  }
  changed();
}

function isCurrent() {
  return canEdit() && picture.isMeasured && outbox.isEmpty && !pointer.inHand?.points;
}

function hasOutline() {
  return isCurrent() && picture.preview.slices.length > 0;
}

// The words change at once. The canvases wait for the next frame.
function changed() {
  const status = mustOpen ? null : picture?.status;
  const isBlank = !isConnected || !status;
  showResult(picture?.preview ?? null, isBlank ? "none" : isCurrent() ? "current" : "stale", album.circle);
  showSettings(status, outbox.isEmpty, album.pictures.length > 1);
  showPictures(album, review, position);
  showAcceptance(isBlank ? null : status, album.observer, hasOutline(), review.pendingAfter(position) !== undefined);
  showCarrying(review, hasOutline(), isLearning);
  showSaving(savingInWords(status), alarmInWords());
  showCover(
    !mustOpen && problem ? problem : mustOpen || !picture?.isOnShow ? "Opening…" : "",
    !mustOpen && problem,
  );
  byId("undo").disabled = !canEdit() || !(status.can_undo || !outbox.isEmpty);
  byId("redo").disabled = !canEdit() || !(status.can_redo || !outbox.isEmpty);
  byId("clear").disabled = byId("no-infarct").disabled = !canEdit();
  hover.follow(picture, isCurrent() ? pointer.click : null);
  setText("hint", hover.shown?.words || hintFor(pointer));
  pointer.showCursor();
  prepareNext();
  frame ??= requestAnimationFrame(draw);
}

function savingInWords(status) {
  if (!isConnected) return hasEnded() ? "✓ Saved" : "Not connected";
  if (failures.length) return "Not saved";
  if (!outbox.isEmpty || (status && !status.saved)) return "Saving…";
  return status ? (status.marked ? "✓ Saved" : "No marks yet") : "";
}

/** ci study stops the page once the last picture is accepted. */
function hasEnded() {
  return album.ends_when_accepted && outbox.isEmpty && review.acceptedCount === album.pictures.length;
}

function alarmInWords() {
  if (hasEnded()) return "";
  if (!isConnected) return outbox.isEmpty ? GONE : `Your last change is NOT saved. ${GONE}`;
  const lines = failures.map(
    (each) => `The marks of ${album.pictures[each.position].name} are NOT saved. ${each.message}`,
  );
  return lines.length ? `${lines.join("\n")}\nLeave ci mark running: it tries again every second.` : "";
}

function draw() {
  frame = null;
  if (picture) drawLayers(view, picture, pointer, { ruler: unnamedRuler, click: hover.shown, isCurrent: isCurrent() });
}

connectControls(
  {
    edit: (edit) => (canEdit() ? send(edit) : changed()),
    goTo,
    goBy: (steps) => goTo(review.beside(position, steps)),
    accept,
    carry,
    shareRuler,
    putDoubtfulFirst: (isWanted) => review.putDoubtfulFirst(isWanted),
    changed,
  },
  view,
  pointer,
);
addEventListener("beforeunload", (event) => {
  if (failures.length || !outbox.survivesClosing || (!isConnected && !outbox.isEmpty)) event.preventDefault();
});
addEventListener("pagehide", () => {
  pointer.leave();
  outbox.sendAllNow();
});
document.addEventListener("visibilitychange", poll);
goTo(position);
