// What this browser remembers: the phosphor's colour, and whether the bell sounds.

export const PHOSPHORS = ["green", "amber", "white"];

const chosen = { phosphor: "green", bell: "on" };

export function preference(name) {
  return chosen[name];
}

export function prefer(name, value) {
  chosen[name] = document.documentElement.dataset[name] = value;
  try {
    localStorage.setItem(`termhub-${name}`, value);
  } catch {
    // Storage is off, so the choice lasts as long as the page.
  }
}

for (const name of Object.keys(chosen)) {
  try {
    chosen[name] = localStorage.getItem(`termhub-${name}`) ?? chosen[name];
  } catch {
    // Storage is off.
  }
  document.documentElement.dataset[name] = chosen[name];
}
