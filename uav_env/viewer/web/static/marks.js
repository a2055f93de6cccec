// Colours, marks and lettering on a canvas. Shapes repeat what colours say.

import { make } from "./text.js";
import { content } from "./unpack.js";

export const { colours } = content;
export const FONT = "system-ui, sans-serif";

/** @param {Colour} colour */
export const css = (colour, alpha = 1) => `rgb(${colour.join(" ")} / ${alpha})`;

/** A cleared pen in CSS pixels, for a canvas that has as many pixels as the screen gives it.
 * @param {HTMLCanvasElement} canvas */
export function penOf(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [columns, rows] = [width, height].map((side) => Math.max(1, Math.round(side * devicePixelRatio)));
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = pen.lineCap = "round";
  return pen;
}

/** A line through `points`, which breaks at NaN. @param {Pen | Path2D} path @param {Point[]} points */
export function trace(path, points) {
  points.forEach(([x, y], index) => {
    if (index && !Number.isNaN(points[index - 1][1])) path.lineTo(x, y);
    else path.moveTo(x, y);
  });
}

/** @param {Pen} pen @param {Point[][]} lines @param {string} style @param {number} width */
export function stroke(pen, lines, style, width) {
  pen.beginPath();
  for (const points of lines) trace(pen, points);
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.stroke();
}

/** @type {Record<string, number[][]>} the marks that are made of lines, each as x, y, x, y, ... */
const STROKES = {
  cross: [
    [-0.75, -0.75, 0.75, 0.75],
    [-0.75, 0.75, 0.75, -0.75],
  ],
  plus: [
    [-0.9, 0, 0.9, 0],
    [0, -0.9, 0, 0.9],
  ],
  square: [[-0.8, -0.8, 0.8, -0.8, 0.8, 0.8, -0.8, 0.8, -0.8, -0.8]],
  bar: [[-0.8, 0, 0.8, 0]],
  line: [[-1, 0.5, 1, -0.5]],
  street: [[-1, 0.8, 1, -0.8]],
  zone: [
    [-0.8, -0.8, 0.8, -0.8, 0.8, 0.8, -0.8, 0.8, -0.8, -0.8],
    [-0.8, 0.8, 0.8, -0.8],
  ],
};

/** Filled marks without an edge, and those of lines, get a white rim that parts them from their neighbours.
 * @param {Pen} pen @param {Key} key @param {Point} at @param {number} radius */
export function mark(pen, { shape, colour, edge }, [x, y], radius) {
  const corners = content.shapes[shape];
  pen.beginPath();
  if (shape === "dot" || shape === "ring") pen.arc(x, y, radius, 0, 2 * Math.PI);
  else if (corners) {
    for (const [dx, dy] of corners) pen.lineTo(x + radius * dx, y + radius * dy);
    pen.closePath();
  }
  for (const line of STROKES[shape] ?? []) {
    for (let at = 0; at < line.length; at += 2) {
      pen[at ? "lineTo" : "moveTo"](x + radius * line[at], y + radius * line[at + 1]);
    }
  }
  const width = Math.max(1.2, radius * (shape === "plus" || shape === "bar" ? 0.45 : shape === "cross" ? 0.35 : 0.18));
  if (radius > 2.2 && !(corners && edge)) {
    pen.strokeStyle = css(colours.paper, 0.85);
    pen.lineWidth = corners ? 1.6 : width + 1.6;
    pen.stroke();
  }
  pen.fillStyle = css(colour);
  if (corners) pen.fill();
  if (!corners || edge) {
    pen.strokeStyle = css(edge ?? colour);
    pen.lineWidth = corners ? Math.min(1.3, radius / 2) : width;
    pen.stroke();
  }
}

/** A mark by itself, for a legend or a table. @param {Key | null | undefined} key */
export function swatch(key) {
  const canvas = make("canvas", { className: "swatch", ariaHidden: "true" });
  if (key) mark(penOf(canvas, 18, 18), key, [9, 9], Math.min(key.radius ?? 7, 7));
  return canvas;
}

/** Words with a white rim. @param {Pen} pen @param {string} text @param {Point} at @param {Colour} colour
 * @param {CanvasTextAlign} align */
export function letter(pen, text, [x, y], colour, align = "left") {
  Object.assign(pen, { textAlign: align, textBaseline: "middle", lineWidth: 3.5 });
  pen.strokeStyle = css(colours.paper, 0.9);
  pen.strokeText(text, x, y);
  pen.fillStyle = css(colour);
  pen.fillText(text, x, y);
}

/** Each label goes to the first of its places that is free, if it can without a UAV. It is left out if none is.
 * @param {Pen} pen @param {Label[]} labels @param {Point[]} uavs @param {Point} size of the canvas @param {number} gap from a mark's middle */
export function writeLabels(pen, labels, uavs, [right, bottom], gap) {
  const inView = labels.filter(({ at: [x, y] }) => x >= 0 && x <= right && y >= 0 && y <= bottom);
  const taken = inView.filter((one) => !one.isPlace).map(({ at: [x, y] }) => [x - 4, y - 4, 8, 8]);
  const shunned = uavs.map(([x, y]) => [x - 0.6 * gap, y - 0.6 * gap, 1.2 * gap, 1.4 * gap]);
  const size = Math.min(right, bottom) < 480 ? 11 : 13;
  for (const {
    text,
    at: [x, y],
    isPlace,
    colour,
  } of inView) {
    pen.font = isPlace ? `italic 600 ${size + 1}px ${FONT}` : `600 ${size - 1}px ${FONT}`;
    const words = text.length > 32 ? `${text.slice(0, 20)}…${text.slice(-11)}` : text;
    const [width, height] = [pen.measureText(words).width, size + 2];
    const centred = Math.max(2, Math.min(x - width / 2, right - width - 2));
    const above = [
      [centred, y - gap - height],
      [centred, y + gap],
    ];
    const beside = [
      [x + gap, y - height / 2],
      [x - gap - width, y - height / 2],
    ];
    /** @param {number[]} corner @param {number[][]} boxes */
    const clears = ([left, top], boxes) =>
      !boxes.some(([a, b, w, h]) => left < a + w && a < left + width && top < b + h && b < top + height);
    const open = (isPlace ? above : [...beside, ...above]).filter(
      ([left, top]) =>
        left >= 0 && left + width <= right && top >= 0 && top + height <= bottom && clears([left, top], taken),
    );
    const free = open.find((corner) => clears(corner, shunned)) ?? open[0];
    if (!free) continue;
    taken.push([...free, width, height]);
    letter(pen, words, [free[0], free[1] + height / 2], colour ?? (isPlace ? colours.place : colours.ink));
  }
}
