// A control center that takes a bus over: it polls, and sends what is typed here.

import { button, h, sentence } from "../dom.js";
import { call, stream } from "../hub.js";

const MAX_LINES = 500;

export class Center {
  #log = h("div.scrolls", { role: "log", tabindex: 0, "aria-label": "Center's log", hidden: "" });
  #command = h("input", {
    "aria-label": "Command",
    placeholder: "send AA <ESC>*HELLO",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
  #form = h("form.tools", { hidden: "" }, this.#command, h("button", "Run"));
  #toggle = button("Take over", () => (this.#form.hidden ? this.#run() : this.#do("quit")));
  #last = "";

  constructor(bus, signal) {
    Object.assign(this, { bus, signal });
    const note = "While this page is the center, the bus's own line gets no answers.";
    const heading = [h("h2", "Control center"), h("p.note", note), h("div.tools", this.#toggle)];
    this.element = h("section.control", h("div.heading", heading), this.#log, this.#form);
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (!this.#command.value.trim()) return;
      this.#say(`> ${(this.#last = this.#command.value)}`, ".note");
      this.#command.value = "";
      this.#do(this.#last);
    });
    this.#command.addEventListener("keydown", ({ key }) => {
      if (key === "ArrowUp") this.#command.value = this.#last;
    });
  }

  async #run() {
    this.#setRunning(true);
    await this.#reporting(async () => {
      for await (const { text } of stream("bus-center", { bus: this.bus }, this.signal))
        this.#say(text);
    });
    this.#setRunning(false);
  }

  #setRunning(running) {
    this.#log.hidden = false;
    this.#form.hidden = !running;
    this.#toggle.textContent = running ? "Give back" : "Take over";
    (running ? this.#command : this.#toggle).focus();
  }

  #do(text) {
    const body = { bus: this.bus, text };
    this.#reporting(async () => this.#say(await call("bus-command", body, this.signal)));
  }

  async #reporting(work) {
    try {
      await work();
    } catch (error) {
      this.#say(sentence(error.message), ".problem");
    }
  }

  #say(text, kind = "") {
    this.#log.append(h(`p${kind}`, text));
    if (this.#log.children.length > MAX_LINES) this.#log.firstChild.remove();
    this.#log.scrollTop = this.#log.scrollHeight;
  }
}
