// Dialogs, and the fields of their forms.

import { h } from "./dom.js";

/** Show `content` until the dialog is closed or `signal` aborts. `closed` is then called. */
export function showDialog(kind, title, content, signal, closed = () => {}) {
  const onclose = () => (dialog.remove(), closed());
  const dialog = h(`dialog.${kind}`, { "aria-label": title, onclose }, content);
  signal.addEventListener("abort", () => dialog.close());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function field(label, input) {
  return h("label", h("span", label), input);
}

/** `choices` has a label for each value. */
export function select(choices) {
  const options = Object.entries(choices).map(([value, label]) => h("option", { value }, label));
  return h("select", options);
}

/** Call `changed(value)` now, and whenever another is chosen. */
export function onChoice(input, changed) {
  input.addEventListener("change", () => changed(input.value));
  changed(input.value);
}
