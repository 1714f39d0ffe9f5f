// The lines that have left the top of the screen, shown in its place.

import { button, h, toast } from "../dom.js";
import { call } from "../hub.js";

export class Scrollback {
  #text = h("pre.output", { onscroll: () => this.#leaveAtEnd() });
  #opening = false;
  #hasLeftEnd = false;

  constructor(session) {
    this.session = session;
    const banner = h(
      "p.banner",
      "Scrollback",
      button("Back to the screen", () => this.close()),
    );
    this.element = h("div.scrollback", { hidden: "" }, banner, this.#text);
  }

  get isOpen() {
    return !this.element.hidden;
  }

  /** `lines` are those now on the screen. With `ifAny`, an empty scrollback is not shown. */
  async open(lines, ifAny = false) {
    if (this.isOpen || this.#opening) return;
    this.#opening = true;
    try {
      const earlier = await call("scrollback", { session: this.session });
      if (!earlier.length) return ifAny || toast("no line has left the screen yet");
      this.#text.textContent = [...earlier, ...lines].join("\n");
      this.#hasLeftEnd = this.element.hidden = false;
      this.#text.scrollTop = this.#text.scrollHeight;
      this.page(ifAny ? -0.1 : -1);
    } catch (error) {
      toast(error.message);
    } finally {
      this.#opening = false;
    }
  }

  page(pages) {
    this.#text.scrollBy(0, pages * 0.9 * this.#text.clientHeight);
  }

  close() {
    this.element.hidden = true;
  }

  #leaveAtEnd() {
    const { scrollHeight, scrollTop, clientHeight } = this.#text;
    if (scrollHeight - scrollTop - clientHeight > 2) this.#hasLeftEnd = true;
    else if (this.#hasLeftEnd) this.close();
  }
}
