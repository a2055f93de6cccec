// What the viewer has chosen: the time, the view, the layers, a thing and a message. A link can name all of it.

import { Episode } from "./episode.js";
import { Journey } from "./journey.js";
import { content } from "./unpack.js";

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Player {
  episodes = content.episodes.map((data) => new Episode(data));
  startS = Math.max(...this.episodes.map((one) => one.times[0]));
  endS = Math.max(...this.episodes.map((one) => one.times[one.frames - 1]));
  stepS = Math.min(...this.episodes.map((one) => one.times[1] - one.times[0] || one.data.step_s));
  timeS = this.startS;
  playing = false;
  speeds = [1, 3, 10, 30, 100, 300, 1000, 3000, 10000];
  speed = this.speeds.findLast((one) => one <= Math.min(30 * this.stepS, (this.endS - this.startS) / 30)) ?? 1;
  layers = new Set(content.layers);
  /** The middle, and the length of a map's shorter side, as shares of the area's side. Without one, maps frame the action.
   * @type {{ x: number, y: number, span: number } | null} */
  view = null;
  /** A node, or a place after the nodes; -1 for none. */
  picked = -1;
  /** The followed message's number from 1, or 0. */
  followed = 0;
  /** @type {(Journey | null)[]} */
  journeys = [];
  /** Called after any change. */
  changed = () => {};

  /** @param {Partial<Pick<Player, "playing" | "speed" | "view" | "picked" | "layers">>} changes */
  set(changes) {
    Object.assign(this, changes);
    this.changed();
  }

  /** @param {number} timeS */
  seek(timeS) {
    this.timeS = clamp(timeS, this.startS, this.endS);
    for (const episode of this.episodes) episode.seek(this.timeS);
    this.set({ playing: this.playing && this.timeS < this.endS });
  }

  /** @param {number} steps */
  step(steps) {
    this.playing = false;
    this.seek(this.startS + (Math.floor((this.timeS - this.startS) / this.stepS + 1e-6) + steps) * this.stepS);
  }

  playOrPause() {
    if (!this.playing && this.timeS >= this.endS) this.seek(this.startS);
    this.set({ playing: !this.playing });
  }

  /** @param {number} notches */
  changeSpeed(notches) {
    this.set({ speed: this.speeds[this.speeds.indexOf(this.speed) + notches] ?? this.speed });
  }

  /** @param {string} layer */
  toggle(layer) {
    if (!this.layers.delete(layer)) this.layers.add(layer);
    this.changed();
  }

  /** Under one seed, a number is the same message in both episodes. @param {number} number */
  follow(number, rewind = false) {
    this.journeys = this.episodes.map((episode) => {
      const index = episode.data.messages.number.indexOf(number);
      return index < 0 ? null : new Journey(episode, index);
    });
    const journey = this.journeys.find(Boolean);
    this.followed = journey ? number : 0;
    this.seek(rewind && journey ? journey.createdS : this.timeS);
  }

  /** @param {1 | -1} direction */
  followNext(direction) {
    const { number, created, ticks_per_s } = this.episodes[0].data.messages;
    const coming = created.findIndex((tick) => tick >= this.timeS * ticks_per_s);
    const index = this.followed ? number.indexOf(this.followed) + direction : coming - Number(direction < 0);
    if (number.length) this.follow(number.at(index % number.length) ?? 0, true);
  }

  /** @param {1 | -1} direction */
  seekIncident(direction) {
    const times = this.episodes.flatMap((one) => one.data.incidents.map((incident) => incident.start_s));
    const ahead = times.map((timeS) => (timeS - this.timeS) * direction).filter((gapS) => gapS > 1e-3);
    if (ahead.length) this.seek(this.timeS + direction * Math.min(...ahead));
  }

  /** What follows the # of a link. Lengths are in the first episode's metres. */
  get link() {
    const { view, layers } = this;
    const metres = (/** @type {number} */ share) => Number((share * this.episodes[0].data.area_m).toFixed(1));
    const parts = {
      t: Number(this.timeS.toFixed(1)),
      view: view && [view.x, view.y, view.span].map(metres),
      layers: [...layers].sort().join() === content.layers.join() ? null : [...layers],
      follow: this.followed || null,
      pick: this.picked < 0 ? null : this.picked,
    };
    return Object.entries(parts)
      .flatMap(([name, value]) => (value === null ? [] : [`${name}=${value}`]))
      .join("&");
  }

  /** What is missing or makes no sense stays as the page opens. */
  set link(text) {
    const parts = new URLSearchParams(text);
    const [x, y, span] = (parts.get("view") ?? "").split(",").map((one) => Number(one) / this.episodes[0].data.area_m);
    const timeS = (parts.get("t") ?? "").split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
    const picked = Number(parts.get("pick") ?? -1);
    this.view = null;
    if (Number.isFinite(x + y + span) && span > 0) this.look(x, y, span);
    this.layers = new Set(parts.get("layers")?.split(",") ?? content.layers);
    this.picked = Number.isInteger(picked) ? picked : -1;
    this.speed = this.speeds.find((one) => one === Number(parts.get("speed"))) ?? this.speed;
    this.playing = parts.has("play");
    this.timeS = timeS || 0;
    this.follow(Number(parts.get("follow") ?? (parts.has("t") ? 0 : content.followed)));
  }

  /** @param {number} x @param {number} y @param {number} span */
  look(x, y, span) {
    this.set({ view: { x: clamp(x, 0, 1), y: clamp(y, 0, 1), span: clamp(span, 1 / 500, 2) } });
  }
}

export const player = new Player();

/** What tells two episodes apart, before a line about one. @param {number} number */
export const whose = (number) => (player.episodes.length > 1 ? `${"AB"[number]}: ` : "");
