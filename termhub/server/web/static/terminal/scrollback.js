// The lines that have left the top of the screen, shown in its place, and a search in them.

import { button, fill, h, toast } from "../dom.js";
import { call } from "../hub.js";

export class Scrollback {
  #view = h("pre.output", { tabindex: 0, onscroll: () => this.#leaveAtEnd() });
  #wanted = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the scrollback",
    autocapitalize: "off",
    oninput: () => this.#search(),
  });
  #count = h("span", { role: "status" });
  #text = "";
  #matches = [];
  #current = 0;
  #opening = false;
  #hasLeftEnd = false;

  /** `closed` gives the focus back to the terminal. */
  constructor(session, closed) {
    Object.assign(this, { session, closed });
    const banner = h(
      "div.banner",
      this.#wanted,
      button("↑", () => this.#step(-1), { "aria-label": "Earlier match" }),
      button("↓", () => this.#step(1), { "aria-label": "Later match" }),
      this.#count,
      button("Back to the screen", () => this.close()),
    );
    // What is done in the banner must not reach the terminal's keyboard around it.
    for (const kind of ["keydown", "paste", "click"]) {
      banner.addEventListener(kind, (event) => event.stopPropagation());
    }
    banner.addEventListener("keydown", (event) => this.#pressed(event));
    this.element = h("div.scrollback", { hidden: "" }, banner, this.#view);
  }

  get isOpen() {
    return !this.element.hidden;
  }

  /** `lines` are those now on the screen. With `quietly`, nothing is said if it is empty. */
  async open(lines, quietly = false) {
    if (this.isOpen) return;
    const earlier = await this.#load(lines);
    if (earlier === 0 && !quietly) toast("no line has left the screen yet");
    if (!earlier) return;
    this.#hasLeftEnd = this.element.hidden = false;
    this.#search();
    this.page(quietly ? -0.1 : -1);
  }

  /** The field has the focus at once, so that no letter meant for it goes to the host. */
  async find(lines) {
    const wasOpen = this.isOpen;
    this.element.hidden = false;
    this.#wanted.focus();
    if (wasOpen) return;
    this.#hasLeftEnd = false;
    await this.#load(lines);
    this.#search();
  }

  page(pages) {
    this.#view.scrollBy(0, pages * 0.9 * this.#view.clientHeight);
  }

  close() {
    if (this.element.contains(document.activeElement)) this.closed();
    this.element.hidden = true;
    this.#wanted.value = this.#text = this.#view.textContent = this.#count.textContent = "";
  }

  /** It gives the number of lines that have left the screen, unless they cannot be had. */
  async #load(lines) {
    if (this.#opening) return;
    this.#opening = true;
    try {
      const earlier = await call("scrollback", { session: this.session });
      this.#text = [...earlier, ...lines].join("\n");
      return earlier.length;
    } catch (error) {
      toast(error.message);
    } finally {
      this.#opening = false;
    }
  }

  #pressed(event) {
    const { key, shiftKey, target } = event;
    if (key === "Escape") this.close();
    else if (key === "Enter" && target === this.#wanted) this.#step(shiftKey ? 1 : -1);
    else if (key === "PageUp" || key === "PageDown") this.page(key === "PageUp" ? -1 : 1);
    else return;
    event.preventDefault();
  }

  /** For plain text in either case, from the newest line back. */
  #search() {
    const pattern = this.#wanted.value.replace(/[^\w\s]/g, "\\$&");
    this.#matches = pattern ? [...this.#text.matchAll(new RegExp(pattern, "gi"))] : [];
    this.#current = 0;
    this.#step(-1);
  }

  #step(by) {
    const [text, view, { length }] = [this.#text, this.#view, this.#matches];
    if (!length) {
      this.#count.textContent = this.#wanted.value && "Not found";
      fill(view, text);
      view.scrollTop = view.scrollHeight;
      return;
    }
    this.#current = (this.#current + by + length) % length;
    const { 0: found, index } = this.#matches[this.#current];
    const mark = h("mark", found);
    fill(view, text.slice(0, index), mark, text.slice(index + found.length));
    view.scrollTop = mark.offsetTop - view.offsetTop - view.clientHeight / 2;
    this.#count.textContent = `${this.#current + 1} of ${length}`;
  }

  #leaveAtEnd() {
    const { scrollHeight, scrollTop, clientHeight } = this.#view;
    const searching = this.#wanted.value || document.activeElement === this.#wanted;
    if (scrollHeight - scrollTop - clientHeight > 2) this.#hasLeftEnd = true;
    else if (this.#hasLeftEnd && !searching) this.close();
  }
}
