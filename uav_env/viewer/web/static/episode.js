// One recording, as it stands at a time.

import { listsOf } from "./unpack.js";

export class Episode {
  /** @param {EpisodeData} data */
  constructor(data) {
    this.data = data;
    this.frames = data.steps.length;
    this.times = data.steps.map((step) => step * data.step_s);
    this.nodes = data.node_names.length;
    this.groupOf = data.groups.flatMap((group) => Array.from({ length: group.count }, () => group));
    this.fleetOf = data.fleets.flatMap((fleet) => Array.from({ length: fleet.count }, () => fleet));
    this.users = this.groupOf.length;
    this.linksAt = listsOf(data.links);
    this.planAt = listsOf(data.plan);
    this.timeS = 0;
    this.frame = 0;
    this.share = 0; // of the way to the next frame
  }

  /** The last frame that has begun by `timeS`, and the share of the way to the next. @param {number} timeS */
  locate(timeS) {
    let [frame, beyond] = [0, this.frames];
    while (beyond - frame > 1) {
      const middle = (frame + beyond) >> 1;
      if (this.times[middle] <= timeS + 1e-6) frame = middle;
      else beyond = middle;
    }
    const share = (timeS - this.times[frame]) / (this.times[frame + 1] - this.times[frame]);
    return [frame, share > 1e-6 ? share : 0];
  }

  /** @param {number} timeS */
  seek(timeS) {
    this.timeS = Math.min(timeS, this.times[this.frames - 1]);
    [this.frame, this.share] = this.locate(timeS);
  }

  /** @param {Numbers} values @param {number} track */
  at(values, track, frame = this.frame) {
    return values[track * this.frames + frame];
  }

  /** The two tracks from `track` on, as a point that moves straight between frames.
   * @param {Numbers} values @param {number} track @returns {Point} */
  point(values, track, frame = this.frame, share = this.share) {
    const [x, y] = [this.at(values, track, frame), this.at(values, track + 1, frame)];
    if (!share) return [x, y];
    const [dx, dy] = [this.at(values, track, frame + 1) - x, this.at(values, track + 1, frame + 1) - y];
    return [x + share * (dx || 0), y + share * (dy || 0)];
  }

  /** In metres, or NaN while the node is absent. @param {number} node */
  position(node, frame = this.frame, share = this.share) {
    return this.point(this.data.xy, 2 * node, frame, share);
  }

  /** @param {string} look */
  signs(look) {
    return this.data.signs.filter((sign) => sign.look === look);
  }

  /** The signs with this look that are true of a user or a UAV. @param {string} look @param {number} index */
  marks(look, index) {
    return this.data.signs.filter((sign) => sign.look === look && this.at(sign.values, index) > 0);
  }

  /** The signs with this look that have a value for a UAV or a cell. @param {string} look @param {number} index */
  readings(look, index) {
    return this.signs(look)
      .map((sign) => ({ label: sign.label, value: this.at(sign.values, index) }))
      .filter(({ value }) => !Number.isNaN(value));
  }

  /** Whether a UAV flies, or a user on the ground has not failed. @param {number} node */
  works(node) {
    return node < this.users ? !this.marks("struck", node).length : this.at(this.data.airborne, node - this.users) > 0;
  }

  /** Whether a node is on the map. A UAV that takes no part is not. @param {number} node */
  isShown(node) {
    const uav = node - this.users;
    if (uav < 0) return !Number.isNaN(this.at(this.data.xy, 2 * node));
    return this.works(node) || this.marks("crossed", uav).length + this.readings("bar", uav).length > 0;
  }

  /** The cell that serves a user, or -1. @param {number} user */
  server(user) {
    return this.at(this.data.server, user);
  }

  /** The two nodes of each link. */
  links() {
    return Array.from(this.linksAt(this.frame), (key) => [Math.floor(key / this.nodes), key % this.nodes]);
  }

  /** Depots and the like. Their things are numbered on from the nodes. */
  places() {
    const places = this.signs("places").flatMap((sign) =>
      Array.from({ length: sign.count }, (_, index) => ({
        sign,
        name: sign.count > 1 ? `${sign.label} ${index + 1}` : sign.label,
        xy: this.point(sign.values, 2 * index),
      })),
    );
    return places.map((place, index) => ({ ...place, thing: this.nodes + index }));
  }
}
