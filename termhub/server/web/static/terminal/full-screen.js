// Full screen. It is the whole document's, so that dialogs and notices still show.

/** Where the browser can lock the keyboard, Escape and Ctrl+W then go to the host. */
export async function enterFullScreen() {
  await document.documentElement.requestFullscreen({ keyboardLock: "browser" });
  navigator.keyboard?.lock().catch(() => {});
}

export function leaveFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
}
