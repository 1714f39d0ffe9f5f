// The bell and the key click.

import { preference } from "../preferences.js";

const BELL = { frequency: 880, gain: 0.08, seconds: 0.12 };
const CLICK = { frequency: 1900, gain: 0.05, seconds: 0.006 };
let audio;
let silentUntil = 0;

/** A short tone, and a flash for those who do not hear it. */
export function ring(element) {
  if (performance.now() < silentUntil) return;
  silentUntil = performance.now() + 400; // a stream of bells must not strobe
  element.animate({ filter: ["brightness(1.9)", "none"] }, { duration: 220, id: "bell" });
  if (preference("bell") === "on") play(BELL);
}

export function click() {
  if (preference("click") === "on") play(CLICK);
}

function play({ frequency, gain, seconds }) {
  // Browsers allow no sound until the page has been used.
  if (navigator.userActivation?.hasBeenActive === false) return;
  audio ??= new AudioContext();
  const tone = new OscillatorNode(audio, { frequency });
  const volume = new GainNode(audio, { gain });
  volume.gain.setTargetAtTime(0, audio.currentTime + seconds / 2, seconds / 6);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 2 * seconds);
}
