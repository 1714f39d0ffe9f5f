// The live dialogue on a bus.

import { button, fill, h, refill, table } from "../dom.js";
import { repeat, stream } from "../hub.js";

const MAX_ROWS = 500;
const NOTHING = ["no traffic", "no reply"];
const CLOCK = new Intl.DateTimeFormat("en-GB", {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
});

export class Analyser {
  #rows = h("tbody");
  #all = h("input", { type: "checkbox" });
  #paused = h("input", { type: "checkbox" });
  #log = table(["Time", "Way", "Station", "Frame", "Text", "Notes"], this.#rows, "Dialogue");
  #station = h("select", { onchange: () => this.#filter() });
  #printers = new Map();
  #poll = null;
  #lastAnswers = new Map();
  #missed = 0;
  #resting = false;

  constructor(bus, signal) {
    const tools = h(
      "div.tools",
      h("label", "Station ", this.#station),
      h("label", this.#all, "Every empty poll"),
      h("label", this.#paused, "Pause"),
      button("Clear", () => fill(this.#rows)),
    );
    this.element = h("section.analyser", h("div.heading", h("h2", "Analyser"), tools), this.#log);
    const watch = async () => {
      let first = true;
      for await (const batch of stream("bus-watch", { bus, recent: true }, signal)) {
        if (first) fill(this.#rows);
        first = false;
        this.#take(batch);
      }
    };
    repeat(1000, signal, watch, () => {}); // the page reports a hub that is away
  }

  /** The bus's stations, to choose from. */
  offer({ stations, others }) {
    const addresses = new Map(stations.map(({ session, address }) => [session, address]));
    this.#printers = new Map(others.map((each) => [each.address, addresses.get(each.printer_of)]));
    refill(this.#station, [...addresses], (pairs) => [
      h("option", { value: "" }, "All"),
      pairs.map(([session, address]) => h("option", { value: address }, `${address} ${session}`)),
    ]);
    this.#filter();
  }

  #filter() {
    const wanted = this.#station.value;
    for (const each of this.#rows.querySelectorAll("[data-station]")) {
      const { station } = each.dataset;
      each.hidden = wanted && wanted !== station && wanted !== this.#printers.get(station);
    }
  }

  #take({ entries, missed }) {
    this.#missed += missed + (this.#paused.checked ? entries.length : 0);
    if (this.#paused.checked) return;
    const shown = this.#all.checked ? entries : entries.flatMap((entry) => this.#condense(entry));
    const log = this.#log;
    const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 40;
    if (this.#missed) {
      this.#rows.append(
        h("tr", h("td.problem", { colspan: 6 }, `${this.#missed} frames went by unseen`)),
      );
      this.#missed = 0;
    }
    this.#rows.append(...shown.slice(-MAX_ROWS).map(row));
    this.#filter();
    for (let extra = this.#rows.children.length - MAX_ROWS; extra > 0; extra--)
      (this.#rows.querySelector("[hidden]") ?? this.#rows.firstChild).remove();
    if (atEnd) log.scrollTop = log.scrollHeight;
  }

  /** Leaves out the repeats of an empty poll, and of contention. */
  #condense(entry) {
    const held = this.#poll ? [this.#poll] : [];
    this.#poll = entry.function === "poll" ? entry : null;
    if (this.#poll) return held;
    if (held.length && NOTHING.includes(entry.function)) {
      if (this.#lastAnswers.get(held[0].station) === entry.function) return [];
      this.#lastAnswers.set(held[0].station, entry.function);
    }
    const wasResting = this.#resting;
    this.#resting = entry.function === "contention";
    return wasResting && this.#resting ? held : [...held, entry];
  }
}

function row({
  time,
  sender,
  station,
  function: kind,
  text,
  number,
  lrc,
  retry,
  response_ms: delay,
}) {
  const notes = [
    lrc && `LRC ${lrc}`,
    retry && `retry ${retry}`,
    delay != null && `${delay.toFixed(2)} ms`,
  ];
  const wrong = (lrc && lrc !== "good") || /^(no reply|NAK|noise|.* error)$/.test(kind);
  const codes = text
    .split(/(<[A-Z0-9]{2,3}>)/)
    .map((piece, at) => (at % 2 ? h("span.code", piece) : piece));
  return h(
    `tr.${sender}${wrong ? ".problem" : ""}`,
    { "data-station": station },
    h("td", CLOCK.format(time * 1000)),
    h("td", sender === "center" ? "center →" : "center ←"),
    h("td", station || "**"),
    h("td", number == null ? kind : `${kind} #${number}`),
    h("td.text", codes),
    h("td", notes.filter(Boolean).join(", ")),
  );
}
