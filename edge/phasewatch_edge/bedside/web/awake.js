// Keeps the screen on where the browser allows it: on localhost, or over HTTPS.

import { $ } from "./monitor.js";

export function keepAwake() {
  let lock, isDismissed;
  async function request() {
    if (document.hidden || (lock && !lock.released)) return;
    lock = await navigator.wakeLock?.request("screen").catch(() => null);
    $("sleepy").hidden = Boolean(lock || isDismissed) || !matchMedia("(any-pointer: coarse)").matches;
  }
  $("sleepy").onclick = () => ($("sleepy").hidden = isDismissed = true);
  // Some browsers grant it only after a touch, and all take it back from a hidden page.
  for (const event of ["click", "visibilitychange"]) document.addEventListener(event, request);
  request();
}
