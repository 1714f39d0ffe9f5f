// The CRT shows a terminal's screen, or the text that a raw session has in place of one.

import { h } from "../dom.js";
import { preference } from "../preferences.js";
import { Screen } from "./screen.js";

export class Crt {
  #output = h("pre.output", { tabindex: 0 });
  #banner = h("p.banner", "A raw session has no screen. This is its recent output, as text.");
  #raw = h("div.raw", { hidden: "" }, this.#banner, this.#output);

  constructor(signal) {
    this.screen = new Screen(signal);
    this.element = h("div.crt", this.screen.element, this.#raw);
  }

  draw(content) {
    const raw = content.output != null;
    const chosen = preference("phosphor");
    this.element.dataset.phosphor = chosen === "own" ? (content.phosphor ?? "green") : chosen;
    this.#raw.hidden = !raw;
    this.screen.element.hidden = raw;
    if (raw) this.#drawOutput(content.output);
    else this.screen.draw(content);
  }

  /** It follows the end, unless the reader has scrolled back. */
  #drawOutput(text) {
    const output = this.#output;
    if (output.textContent === text) return;
    const atEnd = output.scrollHeight - output.scrollTop - output.clientHeight < 40;
    output.textContent = text;
    if (atEnd) output.scrollTop = output.scrollHeight;
  }
}
