// The dialogs that ask the user for a value.

import { byId, element, setText } from "./panel.js";

/** Resolves to the length in mm that the user types in place of `length`, or to null. */
export function askLength(title, length = "", isFixed = false) {
  setText("ruler-title", title);
  byId("ruler-length").readOnly = isFixed;
  return ask("ruler", "ruler-length", length, "Type a number of mm above 0, such as 10.", (text) => {
    const typed = /^\s*(\d*[.,]?\d+)\s*(mm)?\s*$/.exec(text);
    const length = Number(typed?.[1].replace(",", "."));
    return length > 1e-6 && length < 1e6 ? length : null;
  });
}

/** Resolves to the user's reason for excluding `what`, or to null. */
export function askReason(what) {
  setText("reason-title", `Why is ${what} excluded?`);
  return ask("reason", "reason-text", "", "Type a reason. The report lists it.", (text) => text.trim() || null);
}

/** Resolves to the key of the answer that the user gives to the server's question, or to "". */
export function askQuestion({ message, answers, pictures }, names) {
  const dialog = byId("question-dialog");
  setText("question-text", message);
  setText("question-pictures", pictures.map((position) => names[position]).join(", "));
  const choices = [...Object.entries(answers), ["", "Cancel"]];
  const buttons = choices.map(([value, words]) => Object.assign(element("button", "", words), { value }));
  byId("question-answers").replaceChildren(...buttons);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

/** Shows the dialog `name` until `read` makes a value of the text in its field, or the user cancels. */
function ask(name, fieldId, text, error, read) {
  const [dialog, field] = [byId(`${name}-dialog`), byId(fieldId)];
  field.value = text;
  setText(`${name}-error`, "");
  byId(`${name}-cancel`).onclick = () => dialog.close();
  dialog.showModal();
  field.select();
  return new Promise((resolve) => {
    dialog.onclose = () => dialog.open || resolve(null);
    byId(`${name}-form`).onsubmit = (event) => {
      event.preventDefault();
      const value = read(field.value);
      if (value === null) return setText(`${name}-error`, error);
      resolve(value);
      dialog.close();
    };
  });
}
