// Smooth scroll. The hub sends only screens, so a scroll is found by comparing two of them.

const DURATION = 167; // milliseconds: six lines a second, and faster when more are waiting

/** Slide the rows that have scrolled, and the cursor if it is on one, from where they were. */
export function slide(before, screen, rows, cursor) {
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  const { lines } = screen;
  const changed = [...lines.keys()].filter((row) => lines[row] !== before.lines[row]);
  const written = changed.filter((row) => lines[row]);
  const movedBy = (by) => written.filter((row) => lines[row] === before.lines[row + by]).length;
  let [distance, most] = [0, Math.max(1, written.length / 2)];
  for (let by = 1; by < lines.length / 2; by++) {
    for (const signed of [by, -by]) {
      const moved = movedBy(signed);
      if (moved > most) [distance, most] = [signed, moved];
    }
  }
  if (!distance) return;
  const [top, bottom] = [changed[0], changed.at(-1)];
  const moving = [...rows].slice(top, bottom + 1);
  if (top <= screen.cursor[0] && screen.cursor[0] <= bottom) moving.push(cursor);
  for (const element of moving) {
    element.animate(
      { translate: [`0 ${100 * distance}%`, "0 0"] },
      { duration: DURATION, composite: "add", id: "scroll" },
    );
  }
}
