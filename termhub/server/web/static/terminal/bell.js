// The bell: a short tone, and a flash for those who do not hear it.

import { preference } from "../preferences.js";

const PITCH = 880;
const LENGTH = 0.12;
let audio;
let silentUntil = 0;

export function ring(element) {
  if (performance.now() < silentUntil) return;
  silentUntil = performance.now() + 400; // a stream of bells must not strobe
  element.animate({ filter: ["brightness(1.9)", "none"] }, { duration: 220, id: "bell" });
  // Browsers allow no sound until the page has been used.
  if (preference("bell") !== "on" || navigator.userActivation?.hasBeenActive === false) return;
  audio ??= new AudioContext();
  const tone = new OscillatorNode(audio, { frequency: PITCH });
  const volume = new GainNode(audio, { gain: 0.08 });
  volume.gain.setTargetAtTime(0, audio.currentTime + LENGTH / 2, LENGTH / 6);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 2 * LENGTH);
}
