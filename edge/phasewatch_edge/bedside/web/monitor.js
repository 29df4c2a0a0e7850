// Asking the monitor, and putting text on the page. Text goes in as text only.

const TIMEOUT_SECONDS = 2;
const token = decodeURIComponent(location.search.match(/[?&]token=([^&]*)/)?.[1] ?? "");

export const $ = (id) => document.getElementById(id);
export const now = () => performance.now() / 1000;

// A refusal is an Error with the monitor's words and its `status`.
export async function ask(method, path, query = {}, seconds = TIMEOUT_SECONDS) {
  const reply = await fetch(`${path}?${new URLSearchParams(query)}`, {
    method,
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(1000 * seconds),
  });
  if (!reply.ok) throw Object.assign(new Error((await reply.text()).trim()), { status: reply.status });
  return reply.json();
}

export const refusalOf = ({ status }) => (status === 401 ? "The token is no longer valid; open the monitor's new address." : "");

// Rewriting the same words would make a screen reader say them again.
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function make(tag, className = "", ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

export function showButton(id, words, isPressed) {
  write($(id), words);
  $(id).classList.toggle("pressed", isPressed);
}

export function showPause(seconds) {
  const left = Math.ceil(seconds);
  const countdown = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
  showButton("pause", left ? `Paused ${countdown} · Resume` : "Pause sound", left > 0);
}

export function keepTicking(tick) {
  new Worker("tick.js").onmessage = tick;
  // The worker's script may fail to arrive, and that is just when the warning is needed.
  setInterval(tick, 250);
  tick();
}
