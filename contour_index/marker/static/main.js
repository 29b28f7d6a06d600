// The page's state, and how it follows the server. The server owns the marks: the page sends edits, and shows
// a number as current only while it belongs to the server's latest marks and no edit is on its way.

import { askLength, connectControls } from "./controls.js";
import { drawEdit, drawOutline, drawRuler } from "./drawing.js";
import { Outbox } from "./outbox.js";
import { byId, showCover, showNote, showPictures, showResult, showSaving, showSettings } from "./panel.js";
import { Picture } from "./picture.js";
import { Pointer } from "./pointer.js";
import { Refusal, askJson, oneAtATime } from "./requests.js";
import { View, clamp } from "./view.js";

const POLL_MS = 1000;
const BUSY_POLL_MS = 250;
const SETTLING_MS = 120;
const GONE = "This page has lost touch with ci mark. If it was stopped, start it again and use the new page.";
const CHANGED_OUTSIDE =
  "Another program changed this picture’s marks file, and the page now shows those changes. " +
  "Undo brings back the marks as they were here.";

const album = await askJson("album");
for (const [name, colour] of Object.entries(album.colours)) {
  document.documentElement.style.setProperty(`--${name}`, `rgb(${colour})`);
}

/** Where the user wants to be. `picture` follows once its edits are delivered. */
let position = clamp(parseInt(location.hash.slice(1)) || 1, 1, album.pictures.length) - 1;
let mustOpen = true;
let picture = null;
let problem = null;
let failures = [];
let isConnected = true;
let unnamedRuler = null;
let frame = null;
let pollTimer;
let viewTimer;
const drawn = new Map();
const outsideChangesSeen = new Map();

const view = new View(byId("stage"), () => {
  changed();
  clearTimeout(viewTimer);
  viewTimer = setTimeout(() => picture?.update(), SETTLING_MS);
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
    take(status);
    pollIn(mustOpen ? 0 : BUSY_POLL_MS);
  },
  refused(edits, reason) {
    picture.settle(edits, 0);
    showNote(`Your last change was not made. ${reason}`);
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

function goTo(wanted) {
  pointer.finish();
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
  if (picture) view.show(status.width, status.height);
}

function arrived() {
  // The preview can be ahead of the status, when another tab has drawn.
  if (picture?.preview?.revision > picture?.status.revision) pollIn(0);
  changed();
}

function take(status) {
  failures = status.failures;
  if (picture) {
    picture.update(status);
    album.pictures[picture.position].marked = status.marked || !status.saved;
    if (status.outside_changes > (outsideChangesSeen.get(picture.position) ?? 0)) showNote(CHANGED_OUTSIDE);
    outsideChangesSeen.set(picture.position, status.outside_changes);
  }
  changed();
}

function isCurrent() {
  return canEdit() && picture.isMeasured && outbox.isEmpty && !pointer.inHand?.points;
}

// The words change at once. The canvases wait for the next frame.
function changed() {
  const status = mustOpen ? null : picture?.status;
  const isBlank = !isConnected || !status;
  showResult(picture?.preview ?? null, isBlank ? "none" : isCurrent() ? "current" : "stale", album.circle);
  showSettings(status, outbox.isEmpty);
  showPictures(album.pictures, position);
  showSaving(savingInWords(status), alarmInWords());
  showCover(
    !mustOpen && problem ? problem : mustOpen || !picture?.isOnShow ? "Opening…" : "",
    !mustOpen && problem,
  );
  byId("undo").disabled = !canEdit() || !(status.can_undo || !outbox.isEmpty);
  byId("redo").disabled = !canEdit() || !(status.can_redo || !outbox.isEmpty);
  byId("clear").disabled = !canEdit();
  pointer.showCursor();
  frame ??= requestAnimationFrame(draw);
}

function savingInWords(status) {
  if (!isConnected) return "Not connected";
  if (failures.length) return "Not saved";
  if (!outbox.isEmpty || (status && !status.saved)) return "Saving…";
  return status ? (status.marked ? "✓ Saved" : "No marks yet") : "";
}

function alarmInWords() {
  if (!isConnected) return outbox.isEmpty ? GONE : `Your last change is NOT saved. ${GONE}`;
  const lines = failures.map(
    (each) => `The marks of ${album.pictures[each.position].name} are NOT saved. ${each.message}`,
  );
  return lines.length ? `${lines.join("\n")}\nLeave ci mark running: it tries again every second.` : "";
}

function draw() {
  frame = null;
  if (!picture) return;
  const { inHand } = pointer;
  redraw("photograph", [picture.photograph.loads], (pen) => picture.photograph.draw(pen));

  const edits = [...picture.sketches, ...(inHand?.points ? [inHand] : [])];
  const showsMarks = byId("show-marks").checked || Boolean(inHand?.points);
  redraw("marks", [picture.marks.loads, showsMarks, inHand?.points?.length, ...edits], (pen) => {
    if (!showsMarks) return;
    picture.marks.draw(pen);
    for (const edit of edits) drawEdit(pen, view, edit);
  });

  const outline = byId("show-outline").checked && picture.preview;
  const ruler = inHand?.kind === "ruler" ? inHand : (unnamedRuler ?? picture.status.ruler);
  redraw("lines", [outline, isCurrent(), JSON.stringify(ruler)], (pen) => {
    if (outline) drawOutline(pen, view, outline, isCurrent());
    if (ruler) drawRuler(pen, view, ruler);
  });
}

/** Only if the view or the `content` has changed: with no graphics card, drawing takes time from the preview. */
function redraw(id, content, paint) {
  const { width, height } = view.bounds;
  const now = [picture, view.scale, view.left, view.top, width, height, devicePixelRatio, ...content];
  const before = drawn.get(id);
  if (before?.length === now.length && before.every((part, k) => part === now[k])) return;
  drawn.set(id, now);
  paint(view.pen(byId(id)));
}

connectControls(
  {
    edit: (edit) => (canEdit() ? send(edit) : changed()),
    goTo,
    goBy: (steps) => goTo(position + steps),
    changed,
  },
  view,
  pointer,
);
addEventListener("beforeunload", (event) => {
  if (failures.length || !outbox.survivesClosing || (!isConnected && !outbox.isEmpty)) event.preventDefault();
});
addEventListener("pagehide", () => {
  pointer.finish();
  outbox.sendAllNow();
});
document.addEventListener("visibilitychange", poll);
goTo(position);
