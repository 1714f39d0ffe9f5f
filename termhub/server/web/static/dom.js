// Building elements. A string only ever becomes a text node, so nothing from a host is markup.

/** `h("a.card", {href}, "text", child)`. An attribute named `onclick` and the like is a listener. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) {
      if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
      else if (value !== false && value != null) element.setAttribute(name, value);
    }
  }
  fill(element, ...children);
  return element;
}

/** Replace an element's children. Lists are flattened, and what is false or empty is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(2).filter((child) => child || child === 0));
}

const shown = new WeakMap();

/** Refill only when `data` has changed, so that focus and a selection survive. */
export function refill(element, data, make) {
  const stamp = JSON.stringify(data);
  if (shown.get(element) !== stamp) {
    shown.set(element, stamp);
    fill(element, make(data));
  }
}

export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

/** It may scroll, so the keyboard must be able to reach it. */
export function table(headings, body, label = "Table") {
  const cells = headings.map((heading) => h("th", { scope: "col" }, heading));
  const region = { role: "region", tabindex: 0, "aria-label": label };
  return h("div.scrolls", region, h("table", h("thead", h("tr", cells)), body));
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

let toastTimer;

export function toast(text) {
  const element = document.getElementById("toast");
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), 5000);
}
