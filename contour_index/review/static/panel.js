// The words and numbers around the picture. Text is only ever set as text, never as markup.

export const byId = (id) => document.getElementById(id);

const CORRECTING = "Correct only where the outline is wrong. If it is right, press Enter.";
const TRACING = "No colours are learnt. What you paint or lasso changes only that place.";
const ALONE = "The outline is learned from your strokes: paint infarct and another class, or lasso the infarct.";
const NOT_TTC = "This does not look like a TTC slice, so the automatic outline is not used. ";
const DOUBTS =
  "Pink lines mark the doubtful places that move the index most. Use Fix by click to add or remove one.";
const NO_HEART = "This picture belongs to no heart. If it shows the ruler, drag the Ruler along it.";
const STANDINGS = { r: " (no slice)", a: " ✓", x: " ✗", "!": " !", m: " ✎", "-": "" };

const shown = new Map();

/** `state` is "current", "stale" while a new result is on its way, or "none". */
export function showResult(preview, state, circle) {
  byId("result").dataset.state = state;
  const known = state === "none" ? null : preview;
  if (!isNew("result", known)) return;
  const slices = known?.slices.flatMap((slice) => sliceParts(slice, circle, known.slices.length > 1)) ?? [];
  const nothing = [element("div", "index", "–"), element("p", "advice", known?.advice ?? "")];
  // Warnings about the files come first, since many slices would push them out of sight.
  byId("numbers").replaceChildren(warningList(known?.warnings ?? []), ...(slices.length ? slices : nothing));
  setText("scale", known?.scale ?? "");
}

/** `isSettled` is false while a choice of the user's may still be on its way. */
export function showSettings(status, isSettled) {
  byId("covered").hidden = !status?.covered;
  byId("settings").hidden = !status;
  if (!status) return;
  if (isNew("bases", JSON.stringify(status.bases.map(({ key, title }) => [key, title])))) {
    byId("bases").replaceChildren(...status.bases.map(basisChoice));
  }
  const chosen = status.bases.find((basis) => basis.chosen).key;
  if (isSettled) byId("bases").querySelector(`[value="${chosen}"]`).checked = true;
  const alone = status.is_tracing ? TRACING : (status.not_ttc ? NOT_TTC : "") + ALONE;
  setText("basis-hint", chosen === "alone" ? alone : CORRECTING);
  setText("command", status.command);
}

export function showPictures({ pictures, blind }, review, position) {
  const { order, progress, scaled, unranked } = review;
  const [total, acceptedCount, excluded] = [review.count("ax!m-"), review.count("a"), review.count("x")];
  byId("doubtful").hidden = blind || order.length < 2;
  setText("doubtful-text", unranked ? `Doubtful first: ${unranked} to measure…` : "Doubtful first");
  const list = byId("pictures");
  if (!list.length) for (const _ of pictures) list.add(new Option());
  if (!isNew("pictures", `${position} ${progress} ${scaled} ${order}`)) return;
  order.forEach((k, place) => {
    const text = pictures[k].name + STANDINGS[progress[k]] + (scaled[k] ? " · mm" : "");
    Object.assign(list.options[place], { value: k, text });
  });
  list.value = position;
  setText("place", `${order.indexOf(position) + 1} of ${order.length}`);
  Object.assign(byId("progress"), { max: total, value: acceptedCount + excluded });
  setText("count", `${acceptedCount} of ${total} accepted${excluded ? `, ${excluded} excluded` : ""}`);
  byId("previous").disabled = position === order[0];
  byId("next").disabled = position === order.at(-1);
  document.title = `${pictures[position].name} – ci mark`;
}

/** `offer` is what Enter would settle: "outline", "ruler", "nothing" for a picture that needs no review, or null.
 * `hasNext` is true while there is somewhere to go on to. */
export function showAcceptance({ status, isConnected, problem, mustOpen }, observer, offer, hasNext) {
  const { accepted, left_out: reason, owner, earlier = [] } = (isConnected && status) || {};
  const isSettled = Boolean(accepted || reason || offer === "nothing" || (isConnected && problem && !mustOpen));
  byId("review").classList.toggle("accepted", isSettled);
  byId("accept").disabled = isSettled ? !hasNext : !offer;
  const action = hasNext ? "Go on" : "Nothing is left to review";
  const settling = offer === "ruler" ? "Only the ruler: go on" : hasNext ? "Accept and go on" : "Accept";
  setText("accept-text", isSettled ? action : settling);
  const pending = offer === "nothing" ? NO_HEART : `Not accepted yet. You are ${observer}.`;
  const standing = accepted ? `✓ ${accepted}` : pending;
  setText("checked", !isConnected || !status ? "" : reason ? `Excluded: ${reason}` : standing);
  byId("withdraw").hidden = !accepted || Boolean(reason || owner);
  byId("leave-out").hidden = !isConnected || !status || Boolean(reason || owner);
  byId("only-ruler").hidden = byId("leave-out").hidden || status.ruler?.shared !== false || offer !== "outline";
  byId("count-again").hidden = !reason;
  byId("owned").hidden = !owner;
  if (isNew("earlier", JSON.stringify(earlier))) {
    const lines = earlier.map(({ key, title }) => choiceLine(`Accepted earlier by ${title}.`, "Bring back", { key }));
    byId("earlier").replaceChildren(...lines);
  }
}

export function showCarrying({ order, taught }, canTeach, isLearning) {
  const count = taught === 1 ? "1 picture" : `${taught} pictures`;
  const proposal = taught ? `Pictures with no marks get outlines based on what ${count} taught.` : "";
  byId("carrying").hidden = order.length < 2;
  byId("carry").disabled = !canTeach || isLearning || order.length < 2;
  setText("carried", isLearning ? "Learning…" : proposal);
  byId("stop-carrying").hidden = !taught || isLearning;
}

export function showSaving(words, alarm) {
  setText("saving", words);
  byId("saving").classList.toggle("failed", Boolean(alarm));
  setText("alarm", alarm);
  byId("alarm").hidden = !alarm;
}

export function showNote(text) {
  setText("note-text", text);
  byId("note").hidden = !text;
}

/** Hides the stage behind `text`, or shows it if there is none. */
export function showCover(text, canRetry) {
  byId("cover").hidden = !text;
  setText("cover-text", text);
  byId("retry").hidden = !canRetry;
}

// Setting the same text again would drop the user's selection, and make a screen reader repeat it.
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Whether `content` differs from what this part of the page last showed. */
export function isNew(part, content) {
  const before = shown.get(part);
  shown.set(part, content);
  return before !== content;
}

function sliceParts({ number, index, remark, facts, warnings, doubts, point, left_out: reason }, circle, isOnTray) {
  const headline = element("div", "headline");
  headline.append(
    element("div", "index", index ?? "–"),
    element("span", "quiet", remark ?? `a circle is ${circle}`),
  );
  const list = element("dl");
  for (const [name, value] of facts) list.append(element("dt", "", name), element("dd", "", value));
  const hint = doubts.length ? [element("p", "quiet", DOUBTS)] : [];
  const title = number ? [element("h3", "", `Slice ${number}`)] : [];
  if (point && (isOnTray || reason)) {
    const place = JSON.stringify(point);
    title.push(
      reason
        ? choiceLine(`Excluded: ${reason}`, "Count it again", { countAgain: place })
        : choiceLine("", "Exclude this slice", { leaveOut: place }),
    );
  }
  const numbers = element("div", reason ? "left-out" : "");
  numbers.append(headline, list, ...hint, warningList(warnings));
  return [...title, numbers];
}

/** A line of `text` with a button, whose `data` tells the listener what to do. */
function choiceLine(text, action, data) {
  const [line, button] = [element("p", "quiet", `${text} `), element("button", "link", action)];
  Object.assign(button.dataset, data);
  line.append(button);
  return line;
}

function warningList(warnings) {
  const list = element("ul", "warnings");
  list.append(...warnings.map((text) => element("li", "", text)));
  return list;
}

function basisChoice({ key, title }) {
  const label = element("label");
  label.append(Object.assign(element("input"), { type: "radio", name: "basis", value: key }), title);
  return label;
}

export function element(tag, className = "", textContent = "") {
  return Object.assign(document.createElement(tag), { className, textContent });
}
