// One picture of an episode's map, from the back to the front.

import { shadeSignal } from "./ground.js";
import { colours, css, FONT, letter, mark, stroke, writeLabels } from "./marks.js";
import { clamp, player } from "./player.js";
import { brief, distance, roundBelow } from "./text.js";
import { content } from "./unpack.js";

/** @import { Camera } from "./camera.js" */
/** @import { Episode } from "./episode.js" */
/** @import { Journey } from "./journey.js" */

export class Picture {
  /** @param {Pen} pen @param {Camera} camera @param {Episode} episode */
  constructor(pen, camera, episode) {
    this.pen = pen;
    this.camera = camera;
    this.episode = episode;
    this.data = episode.data;
    /** The pixel of each node, and then of each place. NaN is not on the map. @type {Point[]} */
    this.points = Array.from({ length: episode.nodes }, (_, node) =>
      episode.isShown(node) ? camera.project(episode.position(node)) : [NaN, NaN],
    );
    this.places = episode.places();
    for (const place of this.places) this.points.push(camera.project(place.xy));
    // Marks shrink where many share little room.
    this.unit = clamp(Math.sqrt(camera.sidePx / Math.sqrt(episode.nodes) / 90), 0.3, 1.25);
  }

  /** @param {Journey | null} journey @param {number[]} ringed things */
  draw(journey, ringed) {
    const { layers } = player;
    if (layers.has("cells")) this.cells();
    if (layers.has("plan")) this.plan();
    if (layers.has("association")) this.association();
    if (layers.has("trails")) this.trails();
    for (const node of journey?.carriers() ?? []) this.mark({ shape: "dot", colour: colours.carrier }, node, 9);
    if (layers.has("links")) this.links();
    this.users(false);
    for (const { sign, thing } of this.places) if (sign.key) this.mark(sign.key, thing, 11);
    this.uavs();
    this.users(true);
    if (journey) this.route(journey);
    for (const thing of ringed) this.mark({ shape: "ring", colour: colours.ink }, thing, 14);
    const uavs = this.points.slice(this.episode.users, this.episode.nodes);
    writeLabels(this.pen, this.labels(journey), uavs, [this.camera.width, this.camera.height], 4 + 9 * this.unit);
    this.scaleBar();
    this.arrows();
  }

  /** @param {Key} key @param {number} thing @param {number} radius */
  mark(key, thing, radius) {
    const at = this.points[thing];
    if (at && this.camera.shows(at)) mark(this.pen, key, at, Math.max(1.2, radius * this.unit));
  }

  /** @param {Point} at @param {number} radius */
  circle(at, radius) {
    this.pen.beginPath();
    this.pen.arc(...at, radius, 0, 2 * Math.PI);
  }

  cells() {
    const { pen, episode, data, camera } = this;
    for (const sign of episode.signs("signal")) shadeSignal(pen, camera, episode, sign);
    data.cell_nodes.forEach((node, cell) => {
      const radius = episode.readings("cells", cell).reduce((sum, { value }) => sum + value, 0) * camera.perM;
      if (!(radius > 0 && episode.works(node) && camera.shows(this.points[node], radius))) return;
      this.circle(this.points[node], radius);
      const colour = data.cell_colours[cell];
      Object.assign(pen, { fillStyle: css(colour, 0.06), strokeStyle: css(colour, 0.5), lineWidth: 1 });
      pen.fill();
      pen.stroke();
    });
  }

  plan() {
    const xy = this.episode.planAt(this.episode.frame);
    const stops = Array.from({ length: xy.length / 2 }, (_, stop) =>
      this.camera.project([xy[2 * stop], xy[2 * stop + 1]]),
    );
    if (this.data.has_tour[this.episode.frame] && stops.length)
      stroke(this.pen, [[...stops, stops[0]]], css(colours.muted), 1);
    for (const stop of stops) mark(this.pen, { shape: "square", colour: colours.muted }, stop, 10 * this.unit);
  }

  association() {
    for (let user = 0; user < this.episode.users; user++) {
      const cell = this.episode.server(user);
      if (cell < 0) continue;
      const ends = [this.points[user], this.points[this.data.cell_nodes[cell]]];
      stroke(this.pen, [ends], css(this.data.cell_colours[cell], 0.45), 1);
    }
  }

  /** They fade with age, and are cut short so that they do not cover a small area. */
  trails() {
    const { episode, camera } = this;
    const oldest = Math.max(episode.locate(episode.timeS - content.trail_s)[0], episode.frame - 200);
    for (let node = episode.users; node < episode.nodes; node++) {
      if (!episode.works(node)) continue;
      const trail = [this.points[node]];
      for (let frame = episode.frame, lengthPx = 0; frame >= oldest && lengthPx < camera.sidePx / 3; frame--) {
        const [[x, y], next] = [trail[trail.length - 1], camera.project(episode.position(node, frame, 0))];
        lengthPx += Math.hypot(next[0] - x, next[1] - y);
        trail.push(next);
      }
      const style = css(this.data.cell_colours[node - episode.users], 0.22);
      for (const share of [1, 0.66, 0.33]) {
        stroke(this.pen, [trail.slice(0, Math.ceil(share * trail.length) + 1)], style, Math.max(1, 2 * this.unit));
      }
    }
  }

  /** They lie under the marks. A UAV's link may be shorter than its mark, so the UAV gets a ring. */
  links() {
    const links = this.episode.links();
    const lines = links.map((ends) => ends.map((node) => this.points[node]));
    stroke(this.pen, lines, css(colours.accent, 0.75), Math.max(1, 1.5 * this.unit));
    for (const node of new Set(links.flat())) {
      if (node >= this.episode.users) this.mark({ shape: "ring", colour: colours.accent }, node, 12);
    }
  }

  /** People lie under the UAVs, and stations on top. @param {boolean} stations */
  users(stations) {
    const { episode, data } = this;
    episode.groupOf.forEach((group, user) => {
      if (group.is_station !== stations || !this.camera.shows(this.points[user])) return;
      const [cell, unseen] = [episode.server(user), episode.marks("faint", user).length > 0];
      const { shape, colour } = group;
      if (stations) this.mark({ shape, colour, edge: colours.ink }, user, 7.5);
      else if (data.is_mixed) {
        const paint = unseen
          ? { colour: colours.faint }
          : cell < 0
            ? { colour: colours.paper, edge: colour }
            : { colour };
        this.mark({ shape, ...paint }, user, shape === "dot" ? 3.6 : 4.4);
      } else if (unseen || cell < 0)
        this.mark({ shape: "cross", colour: unseen ? colours.faint : colours.ink }, user, 4.4);
      else this.mark({ shape: "dot", colour: data.cell_colours[cell] }, user, 3.8);
      if (!episode.works(user)) this.mark({ shape: "cross", colour: colours.failed }, user, 8);
    });
  }

  uavs() {
    const { pen, episode, camera } = this;
    const size = 8.5 * this.unit;
    const apartPx = Math.max(0, ...episode.readings("ring", 0).map(({ value }) => value)) * camera.perM;
    episode.fleetOf.forEach(({ shape }, uav) => {
      const node = episode.users + uav;
      const [x, y] = this.points[node];
      if (!camera.shows([x, y])) return;
      if (episode.marks("crossed", uav).length) {
        this.mark({ shape, colour: colours.rule, edge: colours.ink }, node, 8.5);
        this.mark({ shape: "cross", colour: colours.failed }, node, 7);
        return;
      }
      const flies = episode.works(node);
      if (flies && apartPx > 2 * size) {
        this.circle([x, y], apartPx / 2); // two such rings never overlap
        Object.assign(pen, { strokeStyle: css(colours.ink, 0.6), lineWidth: 1 }).stroke();
      }
      this.mark({ shape, colour: flies ? this.data.cell_colours[uav] : colours.paper, edge: colours.ink }, node, 8.5);
      episode.readings("bar", uav).forEach(({ value }, row) => {
        const height = Math.max(2, 0.36 * size);
        const top = y + size + 1 + row * (height + 2);
        pen.fillStyle = css(colours.paper);
        pen.fillRect(x - size - 1, top - 1, 2 * size + 2, height + 2);
        pen.fillStyle = css(colours.rule);
        pen.fillRect(x - size, top, 2 * size, height);
        pen.fillStyle = css(colours.depot);
        pen.fillRect(x - size, top, 2 * size * clamp(value, 0, 1), height);
      });
    });
  }

  /** @param {Journey} journey */
  route(journey) {
    const { way, handOvers } = journey.route();
    const line = way.map((xy) => this.camera.project(xy));
    stroke(this.pen, [line], css(colours.paper, 0.8), 5);
    stroke(this.pen, [line], css(colours.route), 2.5);
    for (const xy of handOvers) mark(this.pen, { shape: "dot", colour: colours.route }, this.camera.project(xy), 4);
    const waiting = journey.waiting();
    for (const node of [journey.source, ...waiting]) {
      this.mark({ shape: "square", colour: colours.route }, node, waiting.length < 12 ? 13 : 8);
    }
  }

  /** The most important first. @param {Journey | null} journey @returns {Label[]} */
  labels(journey) {
    const { camera, episode, data, points } = this;
    const ends = Object.entries(journey ? { source: journey.source, destination: journey.destination } : {})
      .filter(([, node]) => node >= 0)
      .map(([text, node]) => ({ text, at: points[node], isPlace: false, colour: colours.route }));
    const numbers = episode.fleetOf.flatMap((_, uav) => {
      const values = this.unit > 0.5 ? episode.readings("number", uav).map(({ value }) => brief(value)) : [];
      return values.length
        ? [{ text: values.join(" "), at: points[episode.users + uav], isPlace: false, colour: colours.muted }]
        : [];
    });
    const names = [
      ...data.names.map(({ text, xy, is_place }) => ({
        text,
        at: camera.project(episode.point(xy, 0)),
        isPlace: is_place,
      })),
      ...data.ground.names.map(({ text, x, y }) => ({ text, at: camera.project([x, y]), isPlace: true })),
    ];
    return [...ends, ...(player.layers.has("names") ? names : []), ...numbers];
  }

  scaleBar() {
    const { pen, camera } = this;
    const lengthM = roundBelow(Math.min(0.25 * camera.width, 160) / camera.perM);
    const [x, y, end] = [14, camera.height - 14, 14 + lengthM * camera.perM];
    stroke(
      pen,
      [
        [
          [x, y - 5],
          [x, y],
          [end, y],
          [end, y - 5],
        ],
      ],
      css(colours.ink),
      1.5,
    );
    pen.font = `12px ${FONT}`;
    letter(pen, distance(lengthM), [(x + end) / 2, y - 11], colours.ink, "center");
    const { credit } = this.data.ground;
    pen.font = `11px ${FONT}`;
    if (player.layers.has("map")) letter(pen, credit, [camera.width - 6, camera.height - 9], colours.muted, "right");
  }

  arrows() {
    const { pen, episode, camera } = this;
    episode.signs("arrow").forEach((sign, number) => {
      const [x, y] = [camera.width - 30, camera.height - 44 - 44 * number];
      const [east, north] = episode.point(sign.values, 0);
      pen.font = `12px ${FONT}`;
      letter(pen, sign.label, [x - 22, y], colours.ink, "right");
      if (!(east || north)) return;
      pen.save();
      pen.translate(x, y);
      pen.rotate(Math.atan2(-north, east));
      stroke(
        pen,
        [
          [
            [-15, 0],
            [15, 0],
          ],
          [
            [7, -6],
            [15, 0],
            [7, 6],
          ],
        ],
        css(colours.ink),
        2,
      );
      pen.restore();
    });
  }
}
