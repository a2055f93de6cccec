// A quantity over time, with axes. What is still to come is faint.

import { colours, css, FONT, mark, penOf, stroke } from "./marks.js";
import { player } from "./player.js";
import { decimal, make, roundBelow, timeTicks, write } from "./text.js";

/** @import { Episode } from "./episode.js" */

/** @type {{ colour: Colour, dashes: number[] }[]} of the first and the second episode, as in page.css */
const EPISODE_PENS = [
  { colour: [0, 114, 178], dashes: [] },
  { colour: colours.accent, dashes: [5, 4] },
];
const MARGIN = { left: 40, right: 14, top: 8, bottom: 19 };

/** For each column of pixels: the time, and the least, the mean and the greatest value.
 * @param {Episode} episode @param {Numbers} values @param {number} columns */
function binned({ times, frames }, values, columns) {
  const each = Math.ceil(frames / columns);
  return Array.from({ length: Math.ceil(frames / each) }, (_, bin) => {
    const some = values.subarray(bin * each, (bin + 1) * each).filter((value) => !Number.isNaN(value));
    const mean = some.reduce((sum, value) => sum + value, 0) / some.length;
    return {
      timeS: times[Math.min(bin * each + (each >> 1), frames - 1)],
      mean,
      low: Math.min(...some),
      high: Math.max(...some),
    };
  });
}

export class Plot {
  /** @param {PlotData} first of the plots with its title */
  constructor({ title, unit, lines }) {
    this.unit = unit;
    this.lines = player.episodes.flatMap((episode, number) =>
      (episode.data.plots.find((plot) => plot.title === title)?.lines ?? []).map((line, rank) => ({
        ...line,
        ...EPISODE_PENS[number],
        ...(rank ? { colour: player.episodes.length > 1 ? EPISODE_PENS[number].colour : colours.muted } : {}),
        episode,
        rank,
        bins: binned(episode, line.values, 240),
      })),
    );
    const most = this.lines.reduce((top, line) => line.values.reduce((a, b) => Math.max(a, b || 0), top), 2);
    this.tick = unit === "%" ? 50 : roundBelow(most / 1.6);
    this.top = unit === "%" ? 100 : most;
    this.readings = lines.map(() => make("span"));
    this.canvas = make("canvas", { role: "img", ariaLabel: `${title} over time` });
    this.canvas.onpointerdown = this.canvas.onpointermove = (event) => {
      const share = (event.offsetX - MARGIN.left) / (this.canvas.clientWidth - MARGIN.left - MARGIN.right);
      if (event.buttons === 1 && event.pointerType !== "touch")
        player.seek(player.startS + share * (player.endS - player.startS));
    };
    this.element = make(
      "section",
      { className: "plot" },
      make("header", {}, make("h2", {}, title), ...this.readings),
      this.canvas,
    );
  }

  draw() {
    const { canvas, unit } = this;
    const pen = penOf(canvas);
    const [left, right, top, bottom] = [
      MARGIN.left,
      canvas.clientWidth - MARGIN.right,
      MARGIN.top,
      canvas.clientHeight - MARGIN.bottom,
    ];
    const x = (/** @type {number} */ timeS) =>
      left + ((right - left) * (timeS - player.startS)) / (player.endS - player.startS || 1);
    const y = (/** @type {number} */ value) => bottom - ((bottom - top) * value) / this.top;
    Object.assign(pen, {
      font: `11px ${FONT}`,
      fillStyle: css(colours.muted),
      textAlign: "right",
      textBaseline: "middle",
    });
    for (let value = 0; value <= this.top; value += this.tick) {
      stroke(
        pen,
        [
          [
            [left, y(value)],
            [right, y(value)],
          ],
        ],
        value ? css(colours.rule, 0.6) : css(colours.muted),
        1,
      );
      pen.fillText(value >= 10000 ? `${value / 1000}k` : decimal(value) + unit, left - 5, y(value));
    }
    pen.textAlign = "center";
    for (const [timeS, label] of timeTicks(player.startS, player.endS, (right - left) / 56)) {
      stroke(
        pen,
        [
          [
            [x(timeS), bottom],
            [x(timeS), bottom + 4],
          ],
        ],
        css(colours.muted),
        1,
      );
      pen.fillText(label, Math.min(x(timeS), canvas.clientWidth - pen.measureText(label).width / 2), bottom + 12);
    }
    const now = x(player.timeS);
    for (const [from, to, alpha] of [
      [0, now, 1],
      [now, canvas.clientWidth, 0.3],
    ]) {
      pen.save();
      pen.beginPath();
      pen.rect(from, 0, to - from, canvas.clientHeight);
      pen.clip();
      for (const { bins, colour, dashes, rank } of this.lines.toReversed()) {
        pen.setLineDash([]);
        if (!rank)
          stroke(
            pen,
            bins.map((bin) => [
              [x(bin.timeS), y(bin.low)],
              [x(bin.timeS), y(bin.high)],
            ]),
            css(colour, 0.3 * alpha),
            1.2,
          );
        pen.setLineDash(dashes);
        stroke(
          pen,
          [bins.map((bin) => [x(bin.timeS), y(bin.mean)])],
          css(colour, alpha * (rank ? 0.6 : 1)),
          rank ? 1 : 1.7,
        );
      }
      pen.restore();
    }
    stroke(
      pen,
      [
        [
          [now, top - 3],
          [now, bottom],
        ],
      ],
      css(colours.ink),
      1,
    );
    for (const { episode, values, colour, rank } of this.lines) {
      if (!rank) mark(pen, { shape: "dot", colour }, [x(episode.timeS), y(values[episode.frame])], 3);
    }
    this.readings.forEach((reading, rank) => {
      const lines = this.lines.filter((line) => line.rank === rank);
      const values = lines.map(({ episode, values }) => values[episode.frame]);
      write(
        reading,
        `${lines[0].label} ${values.map((one) => (Number.isNaN(one) ? "–" : decimal(one) + unit)).join(" | ")}`,
      );
    });
  }
}
