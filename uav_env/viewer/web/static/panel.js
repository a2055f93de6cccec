// What stands beside and below the maps: figures, plots, incidents, the result and the legend.

import { colours, swatch } from "./marks.js";
import { player, whose } from "./player.js";
import { Plot } from "./plot.js";
import { brief, byId, clock, decimal, make, write } from "./text.js";

/** The first of each name. @template T @param {T[]} items @param {(item: T) => string} nameOf */
const distinct = (items, nameOf) =>
  items.filter((item, at) => items.findIndex((one) => nameOf(one) === nameOf(item)) === at);

/** @param {Row | undefined} row @param {number} frame */
function figure(row, frame) {
  const value = row?.values[frame] ?? NaN;
  if (!row || Number.isNaN(value)) return row?.otherwise ?? "–";
  if (row.unit === "clock") return clock(value);
  if (row.of) return `${decimal(value, Number.isInteger(value) ? 0 : row.digits)} of ${decimal(row.of[frame])}`;
  return decimal(value, row.digits) + row.unit;
}

/** A table with a column for each episode. @param {string} heading @param {HTMLElement[]} rows */
function table(heading, rows) {
  const names = player.episodes.map((_, number) =>
    player.episodes.length > 1 ? make("th", { scope: "col", className: `of-${number}` }, "AB"[number]) : make("td"),
  );
  return make("table", {}, make("tr", {}, make("th", { scope: "col" }, heading), ...names), ...rows);
}

/** Adds the running figures to the page, and returns the functions that keep them up to date. */
function addFigures() {
  const { episodes } = player;
  /** @type {(() => void)[]} */
  const updates = [];
  const headings = new Set(episodes.flatMap((one) => one.data.tables.map(({ heading }) => heading)));
  for (const [number, heading] of [...headings].entries()) {
    const own = episodes.map((one) => one.data.tables.find((table) => table.heading === heading)?.rows ?? []);
    const rows = distinct(own.flat(), (row) => row.label).map(({ label, key }) => {
      const cells = episodes.map((episode, column) => {
        const [cell, row] = [make("td"), own[column].find((one) => one.label === label)];
        updates.push(() => write(cell, figure(row, episode.frame)));
        return cell;
      });
      return make("tr", {}, make("th", { scope: "row" }, ...(key ? [swatch(key)] : []), label), ...cells);
    });
    byId(number ? "breakdowns" : "figures").append(table(heading, rows));
  }
  return updates;
}

function addResult() {
  const results = player.episodes.map((one) => new Map(one.data.result));
  const rows = [...new Set(results.flatMap((result) => [...result.keys()]))].map((name) => {
    const cells = results.map((result) => {
      const value = result.get(name);
      const text = value === undefined ? "–" : Number.isInteger(value) ? decimal(value) : brief(value, 6);
      return make("td", { title: String(value ?? "") }, text);
    });
    return make("tr", {}, make("th", { scope: "row" }, name), ...cells);
  });
  byId("result").append(table("metric", rows));
}

function addIncidents() {
  const incidents = player.episodes
    .flatMap((episode, number) => episode.data.incidents.map((incident) => ({ ...incident, number })))
    .sort((one, other) => one.start_s - other.start_s);
  for (const { kind, start_s, text, number } of incidents) {
    const key =
      kind === "failure"
        ? { shape: "cross", colour: colours.failed, radius: 5 }
        : { shape: "bar", colour: colours.ink };
    const button = make(
      "button",
      { onclick: () => player.seek(start_s) },
      swatch(key),
      make("time", {}, clock(start_s)),
      whose(number) + text,
    );
    byId("incidents").append(make("li", {}, button));
  }
  byId("incidents").parentElement?.toggleAttribute("hidden", !incidents.length);
}

/** Returns the function that shows the rows for the layers that are on. */
function addLegend() {
  const rows = player.episodes.flatMap(({ data }) => [
    ...(data.is_mixed ? [...data.groups, ...data.fleets] : []).map((one) => {
      const isPeople = "is_station" in one && !one.is_station;
      return { label: one.name, key: { ...one, ...(isPeople ? { radius: 4 } : { edge: colours.ink }) }, layer: null };
    }),
    ...data.legend,
  ]);
  const followed = [
    { label: "has a copy", key: { shape: "dot", colour: colours.carrier }, layer: "message" },
    { label: "route and hand-overs", key: { shape: "dot", colour: colours.route, radius: 4 }, layer: "message" },
  ];
  const items = [...distinct(rows, (row) => row.label), ...followed].map(({ label, key, layer }) => ({
    layer,
    element: make("li", {}, ...(key ? [swatch(key)] : []), label),
  }));
  byId("legend").append(...items.map(({ element }) => element));
  return () => {
    for (const { element, layer } of items) {
      element.hidden = layer === "message" ? !player.followed : layer !== null && !player.layers.has(layer);
    }
  };
}

function showJourneys() {
  const lines = player.journeys.flatMap((journey, number) =>
    journey ? [`${whose(number)}${journey.about()} ${journey.status()}`] : [],
  );
  if (player.journeys.some((journey) => journey && !journey.flips)) {
    lines.push(
      `To stay small, the page has only this message's route. For its other copies, use uav-env view with --follow ${player.followed}.`,
    );
  }
  write(byId("journey"), lines.join("\n"));
}

/** Fills the panel, and returns the function that keeps it up to date. */
export function addPanel() {
  const all = player.episodes.map((one) => one.data);
  const plots = distinct(
    all.flatMap((data) => data.plots),
    (plot) => plot.title,
  ).map((plot) => new Plot(plot));
  byId("plots").append(...plots.map((plot) => plot.element));
  byId("notes").append(...[...new Set(all.flatMap((data) => data.notes))].map((note) => make("p", {}, note)));
  addIncidents();
  addResult();
  const updates = [...addFigures(), addLegend(), showJourneys, ...plots.map((plot) => () => plot.draw())];
  return () => {
    for (const update of updates) update();
  };
}
