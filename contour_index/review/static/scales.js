// The scales in the panel, each with its pictures, and the choice of the pictures that a ruler is for.

import { askLength } from "./dialogs.js";
import { byId, element, isNew, setText } from "./panel.js";
import { askJson } from "./requests.js";

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const scaleOf = (scales, position) => scales.find(({ pictures }) => pictures.includes(position));

export function showScales(status, position, names) {
  byId("scaling").hidden = !status;
  if (!status || !isNew("scales", JSON.stringify([position, status.scales]))) return;
  const own = scaleOf(status.scales, position);
  const others = status.scales.filter((scale) => scale !== own);
  const links = [link("Correct or share", { scale: own?.key }), link("Remove the ruler", { remove: 1 })];
  byId("own-scale").replaceChildren(...(own ? described(own, names, ...links) : []));
  byId("other-scales").hidden = !others.length;
  byId("other-scales").open = !own && others.length === 1;
  setText("other-scales-title", `Other scales (${others.length})`);
  const taking = (scale) => link(scale.pictures.length ? "Use this scale" : "Bring it back", { scale: scale.key });
  byId("other-scales-list").replaceChildren(...others.flatMap((scale) => described(scale, names, taking(scale))));
}

function described({ title, pictures }, names, ...links) {
  const rows = pictures.map((position) => element("div", "", names[position]));
  const actions = element("p");
  actions.append(...links);
  if (!pictures.length) return [element("p", "", `${title}, which was replaced`), actions];
  return [folded(`${title}, for ${counted(pictures.length, "picture")}`, rows), actions];
}

/** Resolves to the edit that gives pictures a new `line`, or the scale `key`. Null if the user cancels. */
export async function askRuler(picture, { line, key }, names, review) {
  const { scales } = picture.status;
  const own = scaleOf(scales, picture.position);
  const wanted = scales.find((scale) => scale.key === key);
  const isTaken = Boolean(wanted) && wanted !== own;
  // A correction is for all that share the scale. A picture that takes another's scale goes alone.
  const isCorrection = !(isTaken && wanted.pictures.length);
  const reach = element("div", "quiet", names.length > 1 ? "Looking for other pictures like this one…" : "");
  byId("ruler-reach").replaceChildren(reach);
  askJson(`pictures/${picture.position}/sharing`).then(
    (sharing) => reach.replaceWith(...choices(picture, sharing, { wanted, isCorrection }, names, review)),
    () => (reach.textContent = ""),
  );
  const length = await askLength(isTaken ? wanted.title : "How long is this line?", wanted?.length_mm, isTaken);
  if (!length) return null;
  const ticked = byId("ruler-reach").querySelectorAll(".names :checked");
  return {
    kind: "ruler",
    ruler: isTaken ? { key } : { ...(line && { start: line.start, end: line.end }), length_mm: length },
    pictures: [...ticked].map((box) => Number(box.value)),
    with_sharers: byId("ruler-sharers")?.checked ?? isCorrection,
  };
}

/** A box to tick for each kind of other picture: those with this one's scale, with none, and with another. */
function choices({ position, status, preview }, { alike, elsewhere }, { wanted, isCorrection }, names, review) {
  const own = scaleOf(status.scales, position);
  const sharers = own?.pictures.filter((other) => other !== position) ?? [];
  const bare = alike.filter((other) => !scaleOf(status.scales, other));
  const rest = alike.filter((other) => ![undefined, own, wanted].includes(scaleOf(status.scales, other)));
  const named = (other) => names[other] + (review.progress[other] === "a" ? " (accepted)" : "");
  const parts = [];
  const add = (id, count, words, positions, isTicked) =>
    count && parts.push(...group(id, `${counted(count, "picture")} ${words}`, positions, named, isTicked));
  const absent = elsewhere ? `, ${elsewhere} of them not on this page` : "";
  add("ruler-sharers", sharers.length + elsewhere, `with this one’s scale${absent}`, sharers, isCorrection);
  // A ruler on a picture with no slice can only be meant for the others.
  add("ruler-bare", bare.length, "with no scale", bare, !own && preview?.slices.length === 0);
  add("ruler-rest", rest.length, "with another scale", rest, false);
  if (!parts.length) return [];
  const caution = "Only pictures of the same size and lens are listed. Tick those taken from the same distance.";
  return [element("p", "", "Use it for this picture, and also for:"), ...parts, element("p", "quiet", caution)];
}

/** One box for all the `positions`, and folded away under it, one for each. */
function group(id, words, positions, named, checked) {
  const [all, ...each] = [{ id }, ...positions.map((value) => ({ value }))].map((own) =>
    Object.assign(element("input"), { type: "checkbox", checked }, own),
  );
  all.onchange = () => each.forEach((box) => (box.checked = all.checked));
  for (const box of each) {
    box.onchange = () => {
      all.checked = each.every((other) => other.checked);
      all.indeterminate = !all.checked && each.some((other) => other.checked);
    };
  }
  const rows = each.map((box, k) => labelled(box, named(positions[k])));
  return [labelled(all, words), ...(rows.length ? [folded("Choose one by one", rows)] : [])];
}

function labelled(box, words) {
  const label = element("label");
  label.append(box, words);
  return label;
}

function folded(title, rows) {
  const [details, list] = [element("details", "quiet"), element("div", "names")];
  list.append(...rows);
  details.append(element("summary", "", title), list);
  return details;
}

function link(words, data) {
  const button = element("button", "link", words);
  Object.assign(button.dataset, data);
  return button;
}
