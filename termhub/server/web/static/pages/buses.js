// A polled line: its stations with their counts, and the analyser.

import { lineBadge, sessionLink } from "../badges.js";
import { fill, h, refill, sentence, table } from "../dom.js";
import { call, repeat } from "../hub.js";
import { Analyser } from "./analyser.js";

const COUNTS = ["polls", "selects", "sent", "received", "busy", "bad", "retries", "unanswered"];
const WORRYING = new Set(["bad", "retries", "unanswered"]);

export function busesPage(main, wanted, signal) {
  const title = h("h1", "Buses");
  const about = h("div.about");
  const others = h("div.tools");
  const trouble = h("p.trouble", { role: "alert" });
  const stations = h("div.stations");
  const page = h("div.page", h("div.heading", title, about, others), trouble, stations);
  let analyser;

  async function load() {
    const buses = await call("bus-list", {}, signal);
    wanted ||= buses[0]?.name;
    const bus = buses.find(({ name }) => name === wanted);
    const names = buses.map(({ name }) => name).filter((name) => name !== wanted);
    refill(others, names, () =>
      names.map((name) => h("a.button", { href: `#/buses/${encodeURIComponent(name)}` }, name)),
    );
    if (!bus) {
      const none = `There is no bus${wanted ? ` named ${wanted}` : ""} that you may watch.`;
      return refill(stations, none, () => h("p.empty", none));
    }
    title.textContent = `Bus ${bus.name}`;
    refill(about, [bus.line, bus.faults], () => [lineBadge(bus.line), faults(bus.faults)]);
    drawStations(stations, [...bus.stations, ...bus.others]);
    if (!analyser) page.append((analyser = new Analyser(bus.name, signal)).element);
  }

  fill(main, page);
  repeat(1000, signal, load, (problem) => (trouble.textContent = sentence(problem)));
}

/** The links stay in place while the counts change beside them. */
function drawStations(element, stations) {
  const names = stations.map(({ address, session, printer_of: printer }) => ({
    address,
    session,
    printer,
  }));
  refill(element, names, () => {
    const headings = ["Station", "Session", "Traffic", ...COUNTS, "Mean ms", "Max ms"];
    const rows = names.map(({ address, session, printer }) =>
      h(
        "tr",
        h("th", { scope: "row" }, address),
        h(
          "td",
          session
            ? h("a", { href: sessionLink(session) }, session)
            : printer && `printer of ${printer}`,
        ),
        headings.slice(2).map(() => h("td")),
      ),
    );
    return table(headings, h("tbody", rows));
  });
  element.querySelectorAll("tbody tr").forEach((row, index) => {
    const station = stations[index];
    const [, , traffic, ...cells] = row.children;
    traffic.textContent = station.traffic ? "waiting" : "";
    COUNTS.forEach((name, at) => {
      cells[at].textContent = station[name].toLocaleString();
      cells[at].className = !station[name] ? "nothing" : WORRYING.has(name) ? "problem" : "";
    });
    cells.at(-2).textContent = station.mean_ms?.toFixed(2) ?? "";
    cells.at(-1).textContent = station.max_ms?.toFixed(2) ?? "";
  });
}

function faults({ corrupt, drop, delay, silence }) {
  const percent = (share) => `${Number((share * 100).toPrecision(3))}%`;
  const words = [
    corrupt && `corrupting ${percent(corrupt)}`,
    drop && `dropping ${percent(drop)}`,
    delay && `delaying by ${delay} s`,
    ...silence.map((address) => `${address} silenced`),
  ];
  return words.filter(Boolean).map((text) => h("span.person.problem", text));
}
