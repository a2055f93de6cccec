// What lies under the nodes: streets, buildings, floods and zones, and the signal of radio cells.

import { colours, css, penOf, stroke } from "./marks.js";
import { player } from "./player.js";
import { make } from "./text.js";
import { content } from "./unpack.js";

/** @import { Camera } from "./camera.js" */
/** @import { Episode } from "./episode.js" */

/** @param {Numbers} xy @param {(shape: number) => number} lengthOf @param {boolean} closed */
function pathOf(xy, lengthOf, closed) {
  const [path, count] = [new Path2D(), xy.length / 2];
  for (let at = 0, shape = 0; at < count; shape++) {
    const [first, end] = [at, at + lengthOf(shape)];
    path.moveTo(xy[at], xy[count + at]);
    for (at++; at < end; at++) path.lineTo(xy[at], xy[count + at]);
    if (closed) path.lineTo(xy[first], xy[count + first]); // closePath takes longer the longer a path is
  }
  return path;
}

/** @param {Rings | null} rings */
const ringsPath = (rings) => rings && pathOf(rings.xy, (ring) => rings.lengths[ring], true);

/** @param {Pen} pen */
function hatching(pen) {
  const tile = make("canvas", { width: 9, height: 9 });
  const stripes = /** @type {Pen} */ (tile.getContext("2d"));
  stripes.fillStyle = css(colours.zone, 0.07);
  stripes.fillRect(0, 0, 9, 9);
  stroke(
    stripes,
    [0, 9, 18].map((x) => [
      [x + 1, -1],
      [x - 10, 10],
    ]),
    css(colours.zone, 0.35),
    1.2,
  );
  const pattern = /** @type {CanvasPattern} */ (pen.createPattern(tile, "repeat"));
  pattern.setTransform(pen.getTransform().inverse().scale(devicePixelRatio));
  return pattern;
}

export class Ground {
  /** @param {GroundData} data */
  constructor(data) {
    this.streets = data.streets.map((kind) => ({ ...kind, path: pathOf(kind.xy, () => 2, false) }));
    this.buildings = ringsPath(data.buildings);
    this.flood = ringsPath(data.flood);
    this.zones = ringsPath(data.zones);
    this.canvas = make("canvas");
    /** @type {{ look: string, camera: Camera, isSlow: boolean } | null} */
    this.painted = null;
    this.timer = 0;
  }

  /** The picture is kept. While the view moves, one that is slow to paint is only stretched.
   * @param {Pen} pen @param {Camera} camera */
  draw(pen, camera) {
    const look = [camera.width, camera.height, devicePixelRatio, player.layers.has("map"), player.layers.has("zones")];
    const old = this.painted?.look === look.join() ? this.painted : null;
    const moved =
      !old || ["left", "bottom", "perM"].some((key) => Reflect.get(old.camera, key) !== Reflect.get(camera, key));
    clearTimeout(this.timer);
    if (moved && old?.isSlow) {
      const scale = camera.perM / old.camera.perM;
      const [left, top] = [camera.left - scale * old.camera.left, camera.bottom - scale * old.camera.bottom];
      pen.drawImage(this.canvas, left, top, scale * camera.width, scale * camera.height);
      this.timer = setTimeout(() => {
        this.painted = null;
        player.changed();
      }, 150);
      return;
    }
    const began = performance.now();
    if (moved) this.paint(camera);
    pen.drawImage(this.canvas, 0, 0, camera.width, camera.height);
    if (moved) this.painted = { look: look.join(), camera, isSlow: performance.now() - began > 50 };
  }

  /** @param {Camera} camera */
  paint({ width, height, left, bottom, perM, sidePx }) {
    const pen = penOf(this.canvas, width, height);
    pen.fillStyle = css(colours.paper);
    pen.fillRect(left, bottom - sidePx, sidePx, sidePx);
    pen.transform(perM, 0, 0, -perM, left, bottom);
    /** @param {Path2D | null} path @param {string | CanvasPattern | null} fill @param {Colour | null} edge */
    const shape = (path, fill, edge, widthPx = 1) => {
      Object.assign(pen, { fillStyle: fill, strokeStyle: edge && css(edge), lineWidth: widthPx / perM });
      if (path && fill) pen.fill(path, path === this.buildings ? "nonzero" : "evenodd");
      if (path && edge) pen.stroke(path);
    };
    if (player.layers.has("map")) {
      shape(this.buildings, css(colours.building), null);
      for (const { path, colour, width_m, least_px } of this.streets) {
        const leastPx = 1.2 * least_px * Math.min(1, Math.sqrt(perM / 0.1));
        shape(path, null, colour, Math.min(Math.max(width_m * perM, leastPx), 24 * least_px));
      }
    }
    if (player.layers.has("zones")) {
      pen.globalCompositeOperation = "multiply";
      shape(this.flood, css(colours.water), colours.shore);
      pen.globalCompositeOperation = "source-over";
      shape(this.zones, hatching(pen), colours.zone, 1.5);
    }
  }
}

const MOST_PAIRS = 600_000; // of a sample and a cell
const samples = make("canvas");

/** A function that gives the best SINR at a point, from each cell's row in a sign; see signal_map.py.
 * @param {Episode} episode @param {Sign} sign */
function sinrOf(episode, sign) {
  const width = sign.values.length / episode.frames / sign.count;
  const cells = Array.from({ length: sign.count }, (_, cell) => {
    const row = Array.from({ length: width }, (_, entry) => episode.at(sign.values, cell * width + entry));
    const [x, y] = episode.point(sign.values, cell * width);
    const losses = Float64Array.from(row.slice(4), (dbm) => 10 ** (-dbm / 20));
    return { x, y, channel: row[2], noise: 10 ** (row[3] / 10), losses, isOn: !row.some(Number.isNaN) };
  })
    .filter((cell) => cell.isOn)
    .sort((one, other) => one.channel - other.channel);
  const received = new Float64Array(cells.length);
  return (/** @type {number} */ x, /** @type {number} */ y) => {
    let best = 1e-30;
    for (let index = 0, first = 0, total = 0; index < cells.length; index++) {
      const cell = cells[index];
      const square = Math.min(
        Math.max(((x - cell.x) ** 2 + (y - cell.y) ** 2) / content.signal.nearest_m2, 1),
        2 ** 30,
      );
      const entry = 31 - Math.clz32(square);
      const loss = cell.losses[entry] + (square / (1 << entry) - 1) * (cell.losses[entry + 1] - cell.losses[entry]);
      received[index] = 1 / (loss * loss);
      total += received[index];
      if (cells[index + 1]?.channel === cell.channel) continue;
      for (; first <= index; first++)
        best = Math.max(best, received[first] / (cells[first].noise + total - received[first]));
      total = 0;
    }
    return 10 * Math.log10(best);
  };
}

/** @param {Pen} pen @param {Camera} camera @param {Episode} episode @param {Sign} sign */
export function shadeSignal(pen, camera, episode, sign) {
  const [left, top] = [Math.max(camera.left, 0), Math.max(camera.bottom - camera.sidePx, 0)];
  const width = Math.min(camera.left + camera.sidePx, camera.width) - left;
  const height = Math.min(camera.bottom, camera.height) - top;
  if (width < 1 || height < 1 || !sign.count) return;
  const pairs = MOST_PAIRS * (player.playing ? 1 : 3);
  const apart = Math.max(2, Math.sqrt((width * height) / Math.max(pairs / sign.count, 48 * 48)));
  const image = new ImageData(Math.ceil(width / apart), Math.ceil(height / apart));
  const sinrDb = sinrOf(episode, sign);
  const { shades } = content.signal;
  for (let row = 0, at = 0; row < image.height; row++) {
    const y = (camera.bottom - top - ((row + 0.5) * height) / image.height) / camera.perM;
    for (let column = 0; column < image.width; column++, at += 4) {
      const db = sinrDb((left + ((column + 0.5) * width) / image.width - camera.left) / camera.perM, y);
      let band = 0;
      while (band + 1 < shades.length && db > shades[band + 1][0] - 0.2) band++;
      const blend = Math.min(Math.max((db - shades[band][0] + 0.2) / 0.4, 0), 1); // which smooths the borders
      const below = band ? shades[band - 1][1] : colours.paper;
      for (let part = 0; part < 3; part++)
        image.data[at + part] = below[part] + blend * (shades[band][1][part] - below[part]);
      image.data[at + 3] = 255;
    }
  }
  Object.assign(samples, { width: image.width, height: image.height }).getContext("2d")?.putImageData(image, 0, 0);
  pen.globalCompositeOperation = "multiply";
  pen.drawImage(samples, left, top, width, height);
  pen.globalCompositeOperation = "source-over";
}
