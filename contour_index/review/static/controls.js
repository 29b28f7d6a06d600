// Buttons, keys and dialogs.

import { LABELS } from "./drawing.js";
import { byId, setText, showNote } from "./panel.js";

/** The edit that says that a picture shows nothing but the ruler. */
export const ONLY_RULER = { kind: "leave_out", reason: "only the ruler" };
const LASSO_HINT = "Drag around it, or click its corners. With Shift, background within it becomes wall.";
const HINTS = {
  fix: "Click a false patch, a hole or a missed patch. N: no infarct here.",
  infarct: "Paint a short stroke on infarct or scar that is not outlined.",
  viable: "Paint a short stroke on living muscle.",
  background: "Paint a short stroke on what is not tissue, the cavity too.",
  remote: "Paint a short stroke on muscle that Evans blue has stained.",
  exclude: "Drag around what must not count, or click its corners.",
  eraser: "Rub out your corrections and exclusions.",
  cavity: "Click inside the left ventricle’s cavity, if the midline is missing or runs around the wrong one.",
  healthy: "Click each slice that has no infarct.",
  ruler: "Drag along something whose length you know.",
  move: "Drag to move the picture. The wheel zooms.",
};
const TOOL_KEYS = {
  f: "fix",
  1: "infarct",
  2: "viable",
  3: "background",
  4: "remote",
  5: "exclude",
  e: "eraser",
  v: "cavity",
  r: "ruler",
  h: "move",
};
const BUTTON_KEYS = {
  arrowleft: "previous",
  arrowright: "next",
  "+": "zoom-in",
  "=": "zoom-in",
  "-": "zoom-out",
  0: "fit",
  l: "as-lasso",
  c: "carry",
  n: "no-infarct",
  x: "leave-out",
  m: "show-marks",
  o: "show-outline",
  w: "show-midline",
  "?": "help",
};

/** `page` has `edit(edit)`, `goTo(position)`, `goBy(steps)`, `accept()`, `carry(isWanted)`,
 * `leaveOut(point)`, `setScale(key)`, `end()`, `finish()`, `isTray()`, `putDoubtfulFirst(isWanted)` and `changed()`. */
export function connectControls(page, view, pointer) {
  const clicks = {
    previous: () => page.goBy(-1),
    next: () => page.goBy(1),
    retry: () => page.goBy(0),
    accept: page.accept,
    withdraw: () => page.edit({ kind: "withdraw" }),
    "no-infarct": () => {
      // The button lies outside the picture, so on a tray the next click says which slice is meant.
      if (page.isTray() && !pointer.point) choose(pointer, "healthy");
      else page.edit({ kind: "no_infarct", point: pointer.point });
    },
    "leave-out": () => page.leaveOut(),
    "only-ruler": () => page.edit(ONLY_RULER),
    "count-again": () => page.edit({ kind: "leave_out", reason: "" }),
    "take-over": () => page.edit({ kind: "take_over" }),
    "write-report": page.end,
    "go-back": () => page.goBy(0),
    finish: page.finish,
    uncover: () => page.edit({ kind: "uncover" }),
    carry: () => page.carry(true),
    "stop-carrying": () => page.carry(false),
    "doubtful-first": (event) => page.putDoubtfulFirst(event.target.checked),
    "as-lasso": () => choose(pointer, pointer.tool in LABELS ? pointer.tool : "infarct"),
    undo: () => page.edit({ kind: "undo" }),
    redo: () => page.edit({ kind: "redo" }),
    clear: () => page.edit({ kind: "clear" }),
    "zoom-in": () => view.zoom(1.5),
    "zoom-out": () => view.zoom(1 / 1.5),
    fit: () => view.fit(),
    "show-marks": page.changed,
    "show-outline": page.changed,
    "show-midline": page.changed,
    dismiss: () => showNote(""),
    help: () => byId("help-dialog").showModal(),
    "help-close": () => byId("help-dialog").close(),
  };
  for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
  for (const button of document.querySelectorAll("[data-tool]")) {
    button.style.setProperty("--colour", `var(--${button.dataset.tool}, transparent)`);
    button.addEventListener("click", () => choose(pointer, button.dataset.tool));
  }
  byId("numbers").addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.leaveOut) page.leaveOut(JSON.parse(dataset.leaveOut));
    if (dataset.countAgain) page.edit({ kind: "leave_out", reason: "", point: JSON.parse(dataset.countAgain) });
  });
  byId("earlier").addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.key) page.edit({ kind: "restore", key: dataset.key });
  });
  byId("scaling").addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.scale) page.setScale(dataset.scale);
    if (dataset.remove) page.edit({ kind: "ruler", ruler: null });
  });
  byId("size").addEventListener("input", () => resize(pointer, 1));
  byId("bases").addEventListener("change", (event) => page.edit({ kind: "basis", key: event.target.value }));
  byId("pictures").addEventListener("change", (event) => {
    page.goTo(Number(event.target.value));
    event.target.blur();
  });
  // A control that kept the focus after a click would take Space and the arrows for itself.
  addEventListener("click", (event) => {
    if (event.detail)
      setTimeout(
        () => document.activeElement.matches(":not(select, dialog *)") && document.activeElement.blur(),
      );
  });
  addEventListener("keydown", (event) => press(event, pointer) && event.preventDefault());
  addEventListener("keyup", (event) => event.key === " " && holdSpace(pointer, false));
  addEventListener("blur", () => holdSpace(pointer, false));
  suggest(pointer, pointer.tool);
  resize(pointer, 1);
}

/** The words under the picture, for the tool in hand. */
export function hintFor({ tool, asLasso }) {
  return asLasso && tool in LABELS && tool !== "exclude" ? LASSO_HINT : HINTS[tool];
}

/** Takes up `tool`, unless the user has chosen one. A click that removes an infarct is never carried on. */
export function suggest(pointer, tool) {
  if (pointer.isChosen && pointer.tool !== "healthy") return;
  choose(pointer, tool);
  pointer.isChosen = false;
}

function choose(pointer, tool) {
  [pointer.tool, pointer.isChosen] = [tool, true];
  pointer.asLasso = byId("as-lasso").checked;
  // A polygon that is under way takes the new class, or is dropped.
  if (pointer.inHand?.kind === "lasso") {
    if (tool in LABELS) pointer.inHand.label = LABELS[tool];
    else pointer.cancel();
  }
  for (const button of document.querySelectorAll("[data-tool]")) {
    button.setAttribute("aria-pressed", button.dataset.tool === tool);
  }
  byId("no-infarct").setAttribute("aria-pressed", tool === "healthy");
  setText("hint", hintFor(pointer));
  pointer.refresh();
}

function resize(pointer, factor) {
  const slider = byId("size");
  slider.value = (factor > 1 ? Math.ceil : Math.floor)(slider.valueAsNumber * factor);
  pointer.size = slider.valueAsNumber;
  pointer.showCursor();
}

function holdSpace(pointer, isHeld) {
  pointer.isSpaceHeld = isHeld;
  pointer.showCursor();
}

/** Whether the key was one of the page's. */
function press(event, pointer) {
  const key = event.key.toLowerCase();
  const isNavigation = key === " " || key.startsWith("arrow");
  if (document.querySelector("dialog[open], .ended") || event.target.matches("select")) return false;
  if (isNavigation && event.target.matches(key === " " ? "button, input" : "[type=radio], [type=range]"))
    return false;
  if (key === "enter" && event.target.matches("button, summary")) return false;
  // Some keyboards need Alt or AltGr for a bracket.
  if ((key === "[" || key === "]") && !event.metaKey) {
    resize(pointer, key === "]" ? 1.25 : 0.8);
  } else if (event.ctrlKey || event.metaKey || event.altKey) {
    if (event.altKey || (key !== "z" && key !== "y")) return false;
    if (pointer.inHand) pointer.cancel();
    else byId(key === "y" || event.shiftKey ? "redo" : "undo").click();
  } else if (key === " ") {
    holdSpace(pointer, true);
  } else if (key === "enter") {
    // A key that is held down must not accept pictures unseen.
    if (event.repeat) return true;
    if (pointer.inHand) pointer.finish();
    else byId("accept").click();
  } else if (key === "backspace") {
    pointer.dropCorner();
  } else if (key === "escape") {
    pointer.cancel();
  } else if (key in TOOL_KEYS) {
    choose(pointer, TOOL_KEYS[key]);
  } else if (key in BUTTON_KEYS) {
    byId(BUTTON_KEYS[key]).click();
  } else {
    return false;
  }
  return true;
}
