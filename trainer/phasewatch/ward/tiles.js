// One tile for each bed. Names are text, and never markup.

import { MARKS, nameOf, standing, summary } from "./banner.js";
import { $, make, write } from "./monitor.js";
import { blank, brief, stroke, traceRange, unpack } from "./traces.js";

const FEW = 6;
const LOSSES = {
  offline: "Its monitor is offline",
  silent: "Its monitor has gone silent",
  unreadable: "Its state cannot be read",
  unseen: "The ward cannot see it",
};
const tiles = new Map();

function wordsOf({ look, lost, alarms, status, relearning, paused, troubles }) {
  const [first, ...others] = alarms;
  if (lost) return ["✕ NOT WATCHED", [LOSSES[lost], first && `Last seen: ${summary(alarms)}`]];
  const notes = [paused && "Sound paused", troubles && `⚠ ${troubles}`];
  if (status === "standby") return ["❚❚ STANDBY", [first ? summary(alarms) : "Alarms are silent", ...notes]];
  if (first && look !== "waiting") {
    const details = [first.condition === "changed" && first.channels.join(", "), others.length && `Also: ${summary(others)}`, first.advice];
    return [`${MARKS[first.priority]} ${nameOf(first)}${standing(first)}`, [...details, ...notes]];
  }
  notes.unshift(first && `Also: ${summary(alarms)}`);
  if (status !== "watching") return [status ? "… Starting" : "… Waiting for its news", notes];
  return [relearning ? "… Learning a new normal" : "✓ Watching", notes];
}

function numberOf({ heart_rate, value }) {
  if (heart_rate) return [heart_rate.toFixed(0), " /min"];
  return (value?.[1] ?? null) === null ? ["--", ""] : [brief(value[1], 4), ` ${value[2].slice(0, 8)}`];
}

function newTile(name) {
  const parts = { number: make("span"), unit: make("small"), state: make("p", "state"), detail: make("p", "detail"), canvas: make("canvas") };
  const title = Object.assign(make("bdi", "name", name), { title: name });
  parts.canvas.hidden = true;
  return { ...parts, item: make("li", "", title, make("p", "number", parts.number, parts.unit), parts.state, parts.detail, parts.canvas) };
}

function fill(tile, bed) {
  const [[state, details], [number, unit]] = [wordsOf(bed), numberOf(bed)];
  const severity = bed.severity === null ? "" : `severity ${bed.severity.toFixed(1)}`;
  const isQuiet = !bed.lost && bed.alarms.length && bed.alarms.every((alarm) => alarm.acknowledged);
  const look = `tile ${bed.look}${isQuiet && !["standby", "waiting"].includes(bed.look) ? " acknowledged" : ""}`;
  if (tile.item.className !== look) tile.item.className = look;
  write(tile.number, number);
  write(tile.unit, unit);
  write(tile.state, state);
  write(tile.detail, [severity, bed.value && !bed.alarms.length && bed.value[0], ...details].filter(Boolean).join(" · "));
  tile.detail.title = tile.detail.textContent;
  // Once it has had a trace, it keeps the room for one, so that tiles hold still.
  if (bed.trace) tile.canvas.hidden = false;
}

function draw(tile, trace) {
  if (tile.drawn === trace?.columns) return;
  tile.drawn = trace?.columns;
  const { pen, width, height } = blank(tile.canvas);
  const columns = unpack(trace?.columns ?? "");
  tile.range = trace && traceRange(tile.range, columns, trace.scale);
  if (tile.range) stroke(Object.assign(pen, { lineWidth: 1.2 }), columns, tile.range, { width, top: 0, height });
}

export function showTiles(beds) {
  const [list, names] = [$("beds"), new Set(beds.map(({ bed }) => bed))];
  for (const [name, { item }] of tiles) if (!names.has(name)) tiles.delete(name) && item.remove();
  list.classList.toggle("few", beds.length <= FEW);
  let next = list.firstChild;
  for (const bed of beds) {
    if (!tiles.has(bed.bed)) tiles.set(bed.bed, newTile(bed.bed));
    const tile = tiles.get(bed.bed);
    fill(tile, bed);
    if (tile.item === next) next = next.nextSibling;
    else list.insertBefore(tile.item, next);
  }
  // Apart from the rest, since measuring a canvas lays the page out.
  for (const bed of beds) draw(tiles.get(bed.bed), bed.trace);
}

// The place of the first tile that is in sight.
export function firstInSight() {
  const top = $("beds").getBoundingClientRect().top;
  return Math.max([...$("beds").children].findIndex((item) => item.getBoundingClientRect().bottom > top), 0);
}
