// What stands beside the terminal: its keys, its switches, and the controls of its line.

import { lineBadge } from "../badges.js";
import { button, h, refill } from "../dom.js";
import { FONTS, PHOSPHORS, prefer, preference } from "../preferences.js";
import { Keypad } from "./keypad.js";

export class Panel {
  #switches = h("div");
  #line = h("div");
  #controls = h("div.controls");
  #keys;

  constructor({ send, restyle }) {
    this.send = send;
    this.keypad = new Keypad(send);
    const display = [
      h("h3", "This browser"),
      choice("Phosphor", "phosphor", PHOSPHORS, restyle),
      choice("Font", "font", FONTS, restyle),
      choice("Bell", "bell", ["on", "off"], restyle),
      choice("Key click", "click", ["on", "off"], restyle),
    ];
    const panes = {
      Keys: this.keypad.element,
      Switches: h("div", display, this.#switches),
      Line: h("div", this.#line, this.#controls),
    };
    this.tabs = Object.entries(panes).map(([name, pane]) => {
      const tab = button(name, () => this.#open(tab), { role: "tab" });
      return Object.assign(tab, {
        pane: h("div.pane", { role: "tabpanel", "aria-label": name }, pane),
      });
    });
    this.element = h(
      "aside.panel",
      h("div.tabs", { role: "tablist" }, this.tabs),
      this.tabs.map((tab) => tab.pane),
    );
    this.#open(this.tabs[0]);
  }

  draw(state) {
    const keys = state.keys ?? null;
    if (keys !== this.#keys) {
      this.#keys = keys;
      this.keypad.build(keys ?? []);
      this.tabs[0].hidden = !keys;
      if (!keys) this.#open(this.tabs[2]);
    }
    this.keypad.element.disabled = !state.may_type;
    refill(this.#switches, state.switches ?? [], switches);
    refill(this.#line, state.session, line);
    refill(this.#controls, state.controls, (all) => all.map((each) => this.control(each)));
  }

  control({ name, label, question }) {
    const run = () => (!question || confirm(question)) && this.send({ control: name });
    return button(label[0].toUpperCase() + label.slice(1), run);
  }

  #open(chosen) {
    for (const tab of this.tabs) {
      tab.ariaSelected = tab === chosen;
      tab.pane.hidden = tab !== chosen;
    }
  }
}

function choice(label, name, values, changed) {
  const options = values.map((value) => {
    const onchange = () => (prefer(name, value), changed());
    const checked = preference(name) === value && "";
    return h("label", h("input", { type: "radio", name, checked, onchange }), value);
  });
  return h(
    "div.choice",
    { role: "radiogroup", "aria-label": label },
    h("span", label),
    h("div", options),
  );
}

function switches(all) {
  if (!all.length) return [];
  const rows = all.map(({ name, value, meaning }) =>
    h(
      "div",
      h("dt", name),
      h("dd.setting", setting(value)),
      h("dd.meaning", meaning?.replaceAll("`", "")),
    ),
  );
  return [
    h("h3", "As switched on"),
    h("p.note", "These are set in the session's configuration."),
    h("dl.switches", rows),
  ];
}

function setting(value) {
  if (typeof value === "boolean") {
    return h(`span.dip.${value ? "on" : "off"}`, {
      role: "img",
      "aria-label": value ? "on" : "off",
    });
  }
  const parts =
    value instanceof Object && !Array.isArray(value)
      ? Object.entries(value).map((pair) => pair.join("="))
      : [value].flat();
  return parts.join(" ") || "none";
}

function line({ line: state, operators }) {
  const people = operators.map(({ name, via, watching }) =>
    h("li", h("b", name), ` ${via}`, watching && ", watching"),
  );
  return [h("h3", "Attached"), h("ul.people", people), h("h3", "Line"), h("p", lineBadge(state))];
}
