// The buttons, the timeline and the keys.

import { player } from "./player.js";
import { byId, clock, make, timeTicks, write } from "./text.js";

/** @import { MapView } from "./map.js" */

const MOST_LISTED = 3000;

/** @type {[name: string, label: string, key: string, applies: (data: EpisodeData) => unknown][]} */
const LAYERS = [
  ["map", "Map", "b", ({ ground }) => ground.streets.length],
  ["zones", "Zones", "z", ({ ground }) => ground.zones ?? ground.flood],
  ["cells", "Cells", "c", () => true],
  ["links", "Links", "l", () => true],
  ["trails", "Trails", "t", () => true],
  ["association", "Who serves whom", "a", () => true],
  ["plan", "Plan", "p", ({ plan }) => plan.values.length],
  ["names", "Names", "w", ({ names, ground }) => names.length + ground.names.length],
];

/** Returns the function that ticks those that are on. */
function addLayers() {
  const isRadio = player.episodes.every((one) => one.signs("signal").length);
  const boxes = LAYERS.filter(([, , , applies]) => player.episodes.some((one) => applies(one.data))).map(
    ([name, label, key]) => {
      const box = make("input", { type: "checkbox", name, onchange: () => player.toggle(name) });
      byId("layers").append(
        make("label", { title: `Key: ${key.toUpperCase()}` }, box, isRadio && name === "cells" ? "Signal" : label),
      );
      return box;
    },
  );
  return () => {
    for (const box of boxes) box.checked = player.layers.has(box.name);
  };
}

/** @param {number} timeS */
const along = (timeS) =>
  `${(100 * (Math.max(timeS, player.startS) - player.startS)) / (player.endS - player.startS || 1)}%`;

function addTimeline() {
  const slider = Object.assign(byId("time"), { min: player.startS, max: player.endS });
  slider.oninput = () => player.seek(slider.valueAsNumber);
  for (const { data } of player.episodes) {
    const marks = data.incidents.map(({ kind, start_s, end_s, text }) => {
      const element = make("span", {
        className: kind,
        title: `${clock(start_s)} ${text}`,
        onclick: () => player.seek(start_s),
      });
      element.style.left = along(start_s);
      if (kind === "outage") element.style.width = `calc(${along(Math.min(end_s, player.endS))} - ${along(start_s)})`;
      return element;
    });
    byId("marks").append(make("div", {}, ...marks));
  }
  new ResizeObserver(() => {
    const ticks = timeTicks(player.startS, player.endS, slider.clientWidth / 70).map(([timeS, label]) => {
      const tick = make("span", {}, label);
      tick.style.left = along(timeS);
      if (timeS > 0.97 * player.endS + 0.03 * player.startS) tick.style.translate = "calc(8px - 100%)";
      return tick;
    });
    byId("ticks").replaceChildren(...ticks);
  }).observe(slider);
}

/** Everything that can be picked, for those without a pointer: places, stations and UAVs, and then people. */
function addThings() {
  const [episode] = player.episodes;
  const nodes = episode.data.node_names.map((name, thing) => ({ name, thing }));
  const isPerson = (/** @type {{ thing: number }} */ { thing }) => episode.groupOf[thing]?.is_station === false;
  const things = [...episode.places(), ...nodes.filter((one) => !isPerson(one)), ...nodes.filter(isPerson)];
  byId("thing").append(
    ...things.slice(0, MOST_LISTED).map(({ name, thing }) => make("option", { value: String(thing) }, name)),
  );
  byId("thing").onchange = () => player.set({ picked: Number(byId("thing").value) });
}

function addMessages() {
  const field = byId("message");
  field.oninput = () => field.setCustomValidity("");
  field.onchange = () => {
    const { name, number } = player.episodes[0].data.messages;
    const typed = field.value.trim();
    player.follow(number[name.indexOf(typed)] ?? Number(typed.replace(/^m/i, "")), true);
    field.setCustomValidity(typed && !player.followed ? "This page has no such message." : "");
    field.reportValidity();
  };
}

/** A notebook's frame has no address, and so no link. */
function addLink() {
  byId("link").hidden = location.protocol === "about:";
  byId("link").onclick = () => {
    byId("address").value = `${location.href.split("#")[0]}#${player.link}`;
    /** @type {HTMLDialogElement | null} */ (document.querySelector("#share"))?.showModal();
    byId("address").select();
  };
}

/** What each key does. The buttons with `data-key` do the same. @param {MapView} map @returns {Partial<Record<string, () => void>>} */
function commands(map, steps = 1) {
  return {
    ...Object.fromEntries(LAYERS.map(([name, , key]) => [key, () => player.toggle(name)])),
    " ": () => player.playOrPause(),
    arrowleft: () => player.step(-steps),
    arrowright: () => player.step(steps),
    arrowup: () => player.changeSpeed(1),
    arrowdown: () => player.changeSpeed(-1),
    home: () => player.seek(player.startS),
    end: () => player.seek(player.endS),
    e: () => player.seekIncident(steps > 1 ? -1 : 1),
    "+": () => map.camera.move(1.5),
    "=": () => map.camera.move(1.5),
    "-": () => map.camera.move(1 / 1.5),
    r: () => player.set({ view: null }),
    m: () => player.followNext(1),
    n: () => player.followNext(-1),
    x: () => player.follow(0),
    escape: () => player.set({ picked: -1 }),
    h: () => document.querySelector("dialog")?.showModal(),
    "?": () => document.querySelector("dialog")?.showModal(),
  };
}

/** @type {Record<string, Point>} */
const PANS = { arrowleft: [60, 0], arrowright: [-60, 0], arrowup: [0, 60], arrowdown: [0, -60] };

/** @param {MapView[]} maps */
function addKeys(maps) {
  for (const button of document.querySelectorAll("button[data-key]")) {
    button.addEventListener("click", () => commands(maps[0])[button.getAttribute("data-key") ?? ""]?.());
  }
  document.onkeydown = (event) => {
    const [key, target] = [event.key.toLowerCase(), /** @type {Element} */ (event.target)];
    const isTheirs =
      target.matches("select, input[type=text], dialog, dialog *") ||
      (key === " " && target.matches("button, summary, input[type=checkbox]"));
    if (isTheirs || event.ctrlKey || event.metaKey || event.altKey) return;
    const focused = maps.find((map) => map.canvas === target);
    const command = commands(focused ?? maps[0], event.shiftKey ? 20 : 1)[key];
    if (focused && key in PANS) focused.camera.move(1, [0, 0], PANS[key]);
    else command?.();
    if (command) event.preventDefault();
  };
}

/** Wires the controls, and returns the function that keeps them up to date. @param {MapView[]} maps */
export function addControls(maps) {
  const showLayers = addLayers();
  byId("speed").append(...player.speeds.map((speed) => make("option", { value: String(speed) }, `${speed}×`)));
  byId("speed").onchange = () => player.set({ speed: Number(byId("speed").value) });
  addTimeline();
  addThings();
  addMessages();
  addLink();
  addKeys(maps);
  let followed = 0;
  return () => {
    showLayers();
    write(byId("play"), player.playing ? "Pause" : "Play");
    write(byId("clock"), clock(player.timeS));
    Object.assign(byId("time"), { value: player.timeS, ariaValueText: clock(player.timeS) });
    for (const [id, value] of Object.entries({ speed: player.speed, thing: player.picked })) {
      if (byId(id).value !== String(value)) byId(id).value = String(value);
    }
    if (followed !== player.followed) byId("message").value = player.journeys.find(Boolean)?.name ?? "";
    followed = player.followed;
  };
}
