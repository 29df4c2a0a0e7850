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

// Rewriting the same words would make a screen reader say them again.
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function make(tag, className = "", ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}
