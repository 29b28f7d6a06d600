// Joins the page's parts: it sends what the user does to the server, and shows what comes back.

import { ONLY_RULER, connectControls, hintFor, suggest } from "./controls.js";
import { askQuestion, askReason } from "./dialogs.js";
import { Ending } from "./ending.js";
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
import { Question, Refusal, askJson, debounced, oncePerFrame, oneAtATime, post } from "./requests.js";
import { Review } from "./review.js";
import { askRuler, showScales } from "./scales.js";
import { GONE, PageState } from "./state.js";
import { View } from "./view.js";

const POLL_MS = 1000;
const BUSY_POLL_MS = 250;
const SETTLING_MS = 120;
const CHANGED_OUTSIDE =
  "Another program changed this picture’s marks file, and the page now shows those changes. " +
  "Undo brings back the marks as they were here.";
const WITHDRAWN = "This outline is no longer accepted. Undo brings the acceptance back, and Enter gives a new one.";
const REFUSALS = { accept: "Nothing was accepted.", other: "Your last change was not made." };
const ALL_ACCEPTED = "Every outline is accepted and saved. You can close this page and stop ci mark.";
const ALL_SEEN = "Every picture that can be opened is accepted or excluded. You can close this page and stop ci mark.";

const album = await askJson("album");
for (const [name, colour] of Object.entries(album.colours)) {
  document.documentElement.style.setProperty(`--${name}`, `rgb(${colour})`);
}

const names = album.pictures.map((each) => each.name);
const state = new PageState(names);
const pollIn = debounced(() => poll());
const updateIn = debounced(() => state.picture?.update());
const drawSoon = oncePerFrame(draw);
const hover = new Hover(changed);

const view = new View(byId("stage"), () => {
  changed();
  updateIn(SETTLING_MS);
});

const review = new Review(album, {
  changed,
  isBusy: () => state.isConnected && (state.mustOpen || Boolean(state.picture && !isCurrent())),
  ranked() {
    const status = state.picture?.status;
    const isAtWork = pointer.inHand || !outbox.isEmpty || (status?.can_undo && !status.accepted);
    if (!isAtWork) goTo(review.order[0]);
  },
});

const ending = new Ending(state, review, album.blind, changed);

const pointer = new Pointer(byId("stage"), byId("ring"), view, {
  canEdit: () => state.canEdit,
  changed,
  finished: send,
  measured: (line) => setScale({ line }),
});

const outbox = new Outbox({
  accepted(edits, status) {
    const last = edits.at(-1);
    state.isConnected = true;
    state.picture.settle(edits, status.revision);
    if (Object.values(REFUSALS).some((words) => byId("note-text").textContent.startsWith(words))) showNote("");
    if (last.kind === "accept" || (last.kind === "leave_out" && last.reason && !last.point))
      state.settle(status.revision);
    take(status);
    pollIn(state.mustOpen ? 0 : BUSY_POLL_MS);
  },
  refused(edits, refusal) {
    state.picture.settle(edits, 0);
    if (refusal instanceof Question) answer(refusal);
    else showNote(`${REFUSALS[edits.at(-1).kind] ?? REFUSALS.other} ${refusal.message}`);
    pollIn(0);
  },
  unreachable() {
    state.isConnected = false;
    changed();
  },
});

function send(edit) {
  // A stroke that cannot be seen would be painted again and again.
  if (edit.points) byId("show-marks").checked = true;
  state.picture.sketch(edit);
  outbox.add(state.picture, edit);
  changed();
}

/** Asks for the length of a new `line` or of the scale `key`, and for the pictures that are to have it. */
async function setScale({ line = null, key = null }) {
  const asked = state.picture;
  state.unnamedRuler = line;
  const edit = await askRuler(asked, { line, key }, names, review);
  state.unnamedRuler = null;
  if (edit && state.picture === asked) send(edit);
  changed();
}

async function answer(question) {
  const asked = state.picture;
  const chosen = await askQuestion(question, names);
  if (chosen && state.picture === asked) send({ ...question.edit, answer: chosen });
}

/** Only an outline that is current and in sight can be accepted. A picture that needs nothing is left. */
function accept() {
  const { status } = state;
  if (!status || offer() === "nothing") {
    goOn();
  } else if ((status.accepted || status.left_out) && outbox.isEmpty) {
    state.settle(status.revision);
    if (state.mayGoOn(status, isIdle())) goOn();
  } else if (offer() === "ruler") {
    send(ONLY_RULER);
  } else if (!byId("show-outline").checked) {
    byId("show-outline").click();
  } else if (hasOutline()) {
    send({ kind: "accept", revision: state.picture.preview.revision });
  }
}

/** What Enter would settle, as `showAcceptance` takes it. */
function offer() {
  if (!isCurrent()) return null;
  if (hasOutline()) return "outline";
  if (state.picture.preview.is_ruler_alone) return "ruler";
  return review.progress[state.position] === "r" ? "nothing" : null;
}

/** Excludes the slice at `point` or, with none, the whole picture. */
async function leaveOut(point = null) {
  const asked = state.picture;
  const reason = await askReason(point ? "this slice" : "this picture");
  if (reason && state.picture === asked && state.canEdit) send({ kind: "leave_out", reason, point });
}

/** Goes to the next picture that needs review, and returns whether there is one. */
function goOn() {
  const next = review.pendingAfter(state.position);
  if (next !== undefined) goTo(next);
  else if (album.ends_when_accepted) ending.begin();
  else showNote(review.count("x!") === 0 ? ALL_ACCEPTED : ALL_SEEN);
  return next !== undefined;
}

/** Has the server read the next picture while the user looks at this one. */
function prepareNext() {
  const next = review.pendingAfter(state.position);
  // If this fails, the picture is read when it is wanted.
  if (next !== undefined && isCurrent() && state.shouldPrepare(next)) post(`pictures/${next}/prepare`).catch(() => {});
}

async function carry(isWanted) {
  state.isLearning = true;
  changed();
  await post(`pictures/${state.position}/${isWanted ? "carry" : "carry?stop"}`).catch((error) =>
    showNote(`Nothing was carried over. ${error instanceof Refusal ? error.message : GONE}`),
  );
  state.isLearning = false;
  state.forgetPrepared();
  poll();
  changed();
}

function goTo(wanted) {
  pointer.leave();
  state.goTo(wanted);
  history.replaceState(null, "", `#${state.position + 1}`);
  showNote("");
  changed();
  poll();
}

const poll = oneAtATime(async () => {
  if (!outbox.isEmpty) outbox.send();
  else if (state.mustOpen || !document.hidden) await askStatus();
  pollIn(state.isConnected && state.picture?.status.saved === false ? BUSY_POLL_MS : POLL_MS);
});

async function askStatus() {
  const { position, mustOpen } = state;
  let status;
  try {
    status = await askJson(`pictures/${position}/status${mustOpen ? "?retry" : ""}`);
  } catch (error) {
    if (!(error instanceof Refusal)) {
      state.isConnected = false;
      return changed();
    }
    status = { problem: error.message, failures: state.failures };
  }
  state.isConnected = true;
  if (position !== state.position || mustOpen !== state.mustOpen || !outbox.isEmpty) return;
  if (mustOpen || status.stamp !== state.picture?.stamp) open(status);
  take(status);
}

function open(status) {
  if (!state.mustOpen && state.picture && byId("note").hidden)
    showNote("The photograph changed on disk, so it was opened again.");
  pointer.cancel();
  if (status.problem) return state.opened(null, status.problem);
  state.opened(new Picture(state.position, status, view, arrived));
  view.show(status.width, status.height);
  // With no outline to fix, strokes come first.
  suggest(pointer, status.not_ttc ? "infarct" : "fix");
}

function arrived() {
  // The preview can be ahead of the status, when another tab has drawn.
  if (state.picture?.preview?.revision > state.picture?.status.revision) pollIn(0);
  changed();
}

function take(status) {
  const { picture } = state;
  state.failures = status.failures;
  review.take(status);
  if (album.ends_when_accepted) ending.listen();
  if (picture) {
    if (state.mayGoOn(status, isIdle()) && goOn()) return;
    if (picture.status.accepted && !status.accepted && status.revision > picture.status.revision) showNote(WITHDRAWN);
    else if (status.accepted && byId("note-text").textContent === WITHDRAWN) showNote("");
    picture.update(status);
    if (!state.mustOpen && state.hasChangedOutside(status)) showNote(CHANGED_OUTSIDE);
  }
  changed();
}

function isIdle() {
  return outbox.isEmpty && !pointer.inHand;
}

function isCurrent() {
  return state.canEdit && state.picture.isMeasured && outbox.isEmpty && !pointer.inHand?.points;
}

function hasOutline() {
  return isCurrent() && state.picture.preview.slices.length > 0;
}

// The words change at once. The canvases wait for the next frame.
function changed() {
  const { status, picture, canEdit, position } = state;
  const isBlank = !state.isConnected || !status;
  const hasNext = album.ends_when_accepted || review.pendingAfter(position) !== undefined;
  showResult(picture?.preview ?? null, isBlank ? "none" : isCurrent() ? "current" : "stale", album.circle);
  showSettings(status, outbox.isEmpty);
  showScales(status, position, names);
  showPictures(album, review, position);
  showAcceptance(state, album.observer, offer(), hasNext);
  showCarrying(review, hasOutline(), state.isLearning);
  showSaving(state.saving(outbox.isEmpty), state.alarm(outbox.isEmpty));
  showCover(state.cover, !state.mustOpen && state.problem);
  ending.show();
  byId("undo").disabled = !canEdit || !(status.can_undo || !outbox.isEmpty);
  byId("redo").disabled = !canEdit || !(status.can_redo || !outbox.isEmpty);
  byId("clear").disabled = byId("no-infarct").disabled = !canEdit;
  hover.follow(picture, isCurrent() ? pointer.click : null);
  setText("hint", hover.shown?.words || hintFor(pointer));
  pointer.showCursor();
  prepareNext();
  drawSoon();
}

function draw() {
  const { picture, unnamedRuler: ruler } = state;
  if (picture) drawLayers(view, picture, pointer, { ruler, click: hover.shown, isCurrent: isCurrent() });
}

connectControls(
  {
    edit: (edit) => (state.canEdit ? send(edit) : changed()),
    goTo,
    goBy: (steps) => goTo(review.beside(state.position, steps)),
    accept,
    leaveOut,
    carry,
    setScale: (key) => state.canEdit && setScale({ key }),
    end: () => outbox.isEmpty && ending.begin(),
    finish: () => ending.finish(),
    isTray: () => state.picture?.preview?.slices.length > 1,
    putDoubtfulFirst: (isWanted) => review.putDoubtfulFirst(isWanted),
    changed,
  },
  view,
  pointer,
);
addEventListener("beforeunload", (event) => {
  const isAtRisk = state.failures.length || !outbox.survivesClosing || (!state.isConnected && !outbox.isEmpty);
  if (isAtRisk) event.preventDefault();
});
addEventListener("pagehide", () => {
  pointer.leave();
  outbox.sendAllNow();
  ending.leave();
});
document.addEventListener("visibilitychange", poll);
byId("write-report").hidden = !album.ends_when_accepted;
const reloadedAt = parseInt(location.hash.slice(1));
goTo(reloadedAt ? reloadedAt - 1 : album.start);
if (album.ends_when_accepted && review.isDone && !reloadedAt) ending.begin();
