// Puts the page together, and draws it whenever something has changed.

import { addControls } from "./controls.js";
import { MapView } from "./map.js";
import { addPanel } from "./panel.js";
import { player } from "./player.js";
import { byId } from "./text.js";

const views = player.episodes.map((episode, number) => new MapView(episode, number));
byId("maps").prepend(...views.map((view) => view.element));
const painters = [addControls(views), addPanel(), ...views.map((view) => () => view.draw())];
let isAsked = false;
let playedMs = NaN; // when the last frame was played
let linkTimer = 0;

/** After a stall, time does not leap. @param {number} nowMs */
function paint(nowMs) {
  if (player.playing) player.seek(player.timeS + player.speed * (Math.min((nowMs - playedMs) / 1000, 0.25) || 0));
  playedMs = player.playing ? nowMs : NaN;
  for (const painter of painters) painter();
  isAsked = false;
  document.body.ariaBusy = "false";
  if (player.playing) player.changed();
}

/** The address follows what is shown, once that has come to rest. */
function keepLink() {
  if (location.protocol !== "about:" && location.hash !== `#${player.link}`)
    history.replaceState(null, "", `#${player.link}`);
}

player.changed = () => {
  if (!isAsked) requestAnimationFrame(paint);
  isAsked = true;
  document.body.ariaBusy = String(!player.playing);
  clearTimeout(linkTimer);
  if (window === top) linkTimer = setTimeout(keepLink, 400);
};
window.onhashchange = () => {
  player.link = location.hash.slice(1);
};
player.link = location.hash.slice(1);
if (matchMedia("(prefers-reduced-motion)").matches) player.playing = false;
new ResizeObserver(() => player.changed()).observe(byId("maps"));
byId("waiting").remove();
