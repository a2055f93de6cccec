// One episode's map on the page: its canvas, its card, and what the mouse and fingers do to it.

import { Camera } from "./camera.js";
import { describe, messageOf } from "./facts.js";
import { Ground } from "./ground.js";
import { penOf } from "./marks.js";
import { Picture } from "./picture.js";
import { clamp, player, whose } from "./player.js";
import { make, write } from "./text.js";

/** @import { Episode } from "./episode.js" */

export class MapView {
  /** @param {Episode} episode @param {number} number */
  constructor(episode, number) {
    const title = episode.data.title.join(" on ");
    this.episode = episode;
    this.number = number;
    this.ground = new Ground(episode.data.ground);
    this.canvas = make("canvas", {
      tabIndex: 0,
      role: "application",
      ariaLabel: `Map of ${title}. Arrow keys move it.`,
    });
    this.heading = make("h2");
    this.facts = make("dl");
    this.follow = make(
      "button",
      { onclick: () => player.follow(messageOf(episode, player.picked), true) },
      "Follow its message",
    );
    const close = make(
      "button",
      { className: "close", ariaLabel: "Close", onclick: () => player.set({ picked: -1 }) },
      "×",
    );
    this.card = make("div", { className: "card", hidden: true }, this.heading, close, this.facts, this.follow);
    this.element = make("figure", {}, make("div", {}, this.canvas, this.card));
    if (player.episodes.length > 1)
      this.element.prepend(make("figcaption", { className: `of-${number}` }, whose(number) + title));
    /** @type {Point[]} */
    this.points = [];
    /** @type {Point | null} */
    this.mouse = null;
    this.listen();
  }

  get camera() {
    return new Camera(this.episode.data.area_m, this.canvas.clientWidth || 1, this.canvas.clientHeight || 1);
  }

  draw() {
    const { camera } = this;
    const pen = penOf(this.canvas);
    const picture = new Picture(pen, camera, this.episode);
    this.points = picture.points;
    const hovered = this.mouse ? this.thingAt(this.mouse, 12) : -1;
    this.ground.draw(pen, camera);
    picture.draw(player.journeys[this.number], [player.picked, hovered]);
    this.canvas.style.cursor = hovered < 0 ? "" : "pointer";
    this.showCard(hovered < 0 ? player.picked : hovered);
  }

  /** A picked thing's card stays in a corner, and any other's lies beside it. @param {number} thing */
  showCard(thing) {
    const [about, { card, facts, canvas }] = [describe(this.episode, thing), this];
    card.hidden = !about;
    if (!about) return;
    const pinned = thing === player.picked;
    const texts = about.facts.flat();
    write(this.heading, about.name);
    if (facts.children.length !== texts.length)
      facts.replaceChildren(...texts.map((_, at) => make(at % 2 ? "dd" : "dt")));
    for (const [at, text] of texts.entries()) write(facts.children[at], text);
    card.classList.toggle("pinned", pinned);
    this.follow.hidden = !pinned || !messageOf(this.episode, thing);
    const [[x, y], width, height] = [this.points[thing], card.offsetWidth, card.offsetHeight];
    const [right, bottom] = [canvas.clientWidth - width - 8, canvas.clientHeight - height - 8];
    const isUnder = x < width + 24 && y < height + 24;
    const at = pinned
      ? isUnder
        ? [right, bottom]
        : [8, 8]
      : [x + 20 > right ? x - 20 - width : x + 20, y - height / 2];
    card.style.translate = `${clamp(at[0], 0, right)}px ${clamp(at[1], 0, bottom)}px`;
  }

  /** The nearest thing within `reach` pixels, or -1. People are many, so the others are preferred a little.
   * @param {Point} pixel @param {number} reach */
  thingAt([x, y], reach) {
    let [nearest, least] = [-1, reach];
    this.points.forEach((point, thing) => {
      const isPerson = this.episode.groupOf[thing]?.is_station === false;
      const away = Math.hypot(point[0] - x, point[1] - y) + (isPerson ? 3 : 0);
      if (away <= least) [nearest, least] = [thing, away];
    });
    return nearest;
  }

  /** One pointer pans, two pinch, and one that has hardly moved picks. */
  listen() {
    const { canvas } = this;
    /** @type {Map<number, Point>} */
    const down = new Map();
    let movedPx = 0;
    /** @param {MouseEvent} event @returns {Point} */
    const pixel = (event) => [event.offsetX, event.offsetY];
    const grip = () => {
      const [one, other = one] = down.values();
      /** @type {Point} */
      const middle = [(one[0] + other[0]) / 2, (one[1] + other[1]) / 2];
      return { middle, apart: Math.hypot(one[0] - other[0], one[1] - other[1]) || 1 };
    };
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      movedPx = down.size ? Infinity : 0;
      down.set(event.pointerId, pixel(event));
    };
    canvas.onpointermove = (event) => {
      this.mouse = event.pointerType === "touch" || down.size ? null : pixel(event);
      if (down.has(event.pointerId)) {
        const before = grip();
        down.set(event.pointerId, pixel(event));
        const { middle, apart } = grip();
        movedPx += Math.hypot(middle[0] - before.middle[0], middle[1] - before.middle[1]);
        if (movedPx > 5) this.camera.move(apart / before.apart, before.middle, middle);
      }
      player.changed();
    };
    canvas.onpointerup = (event) => {
      const reach = event.pointerType === "touch" ? 24 : 12;
      if (down.delete(event.pointerId) && movedPx <= 5) player.set({ picked: this.thingAt(pixel(event), reach) });
    };
    canvas.onpointercancel = canvas.onpointerleave = (event) => {
      down.delete(event.pointerId);
      this.mouse = null;
      player.changed();
    };
    const wheel = (/** @type {WheelEvent} */ event) => {
      // Within another page, the wheel scrolls that page until the map is clicked.
      if (window !== top && document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1); // a touchpad's pinch sets ctrlKey
      this.camera.move(Math.exp(-clamp(pixels, -200, 200) / 450), pixel(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
  }
}
