// Between an episode's metres and a map's pixels, with north up.

import { player } from "./player.js";

export class Camera {
  /** @param {number} areaM @param {number} width @param {number} height */
  constructor(areaM, width, height) {
    const boxes = player.episodes.map((one) => one.data.focus);
    const [west, south] = [0, 1].map((side) => Math.min(...boxes.map((box) => box[side])));
    const [east, north] = [2, 3].map((side) => Math.max(...boxes.map((box) => box[side])));
    this.areaM = areaM;
    this.width = width;
    this.height = height;
    this.shorter = Math.min(width, height);
    this.view = player.view ?? {
      x: (west + east) / 2,
      y: (south + north) / 2,
      span: 1.03 * this.shorter * Math.max((east - west) / width, (north - south) / height),
    };
    this.sidePx = this.shorter / this.view.span;
    this.perM = this.sidePx / areaM;
    this.left = width / 2 - this.view.x * this.sidePx;
    this.bottom = height / 2 + this.view.y * this.sidePx;
  }

  /** @param {Point} xy @returns {Point} */
  project([x, y]) {
    return [this.left + x * this.perM, this.bottom - y * this.perM];
  }

  /** @param {Point} pixel */
  shows([x, y], margin = 20) {
    return x > -margin && x < this.width + margin && y > -margin && y < this.height + margin;
  }

  /** Zoom by `factor`, and bring what lies under the pixel `from` to the pixel `to`.
   * @param {number} factor @param {Point} from */
  move(factor, from = [this.width / 2, this.height / 2], to = from) {
    player.look(this.view.x, this.view.y, this.view.span / factor);
    const { span } = player.view ?? this.view;
    const x = (from[0] - this.left) / this.sidePx - ((to[0] - this.width / 2) * span) / this.shorter;
    const y = (this.bottom - from[1]) / this.sidePx + ((to[1] - this.height / 2) * span) / this.shorter;
    player.look(x, y, span);
  }
}
