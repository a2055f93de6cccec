// One message of an episode, as it stands at the episode's time.

import { clock, counted } from "./text.js";
import { listsOf } from "./unpack.js";

/** @import { Episode } from "./episode.js" */

/** @param {Numbers} values @param {number} width */
const rowsOf = (values, width) =>
  Array.from({ length: values.length / width }, (_, row) => values.subarray(row * width, (row + 1) * width));

export class Journey {
  /** @param {Episode} episode @param {number} index in the page's table of messages */
  constructor(episode, index) {
    const table = episode.data.messages;
    this.episode = episode;
    this.name = table.name[index];
    this.kind = table.kinds[table.kind[index]];
    this.source = table.source[index];
    this.destination = table.destination[index];
    this.bytes = table.bytes[index];
    this.recipients = table.recipients[index];
    this.createdS = table.created[index] / table.ticks_per_s;
    this.hops = rowsOf(listsOf(table.hops)(index), 3).map(([tick, from, to]) => ({
      timeS: tick / table.ticks_per_s,
      from,
      to,
    }));
    this.arrivals = rowsOf(listsOf(table.arrivals)(index), 2).map(([tick, node]) => ({
      timeS: tick / table.ticks_per_s,
      node,
    }));
    this.flips = table.has_flips[index] ? listsOf(table.flips)(index) : null;
  }

  get expired() {
    return this.episode.timeS >= this.createdS + this.kind.ttl_s;
  }

  reached() {
    return this.arrivals.filter(({ timeS }) => timeS <= this.episode.timeS);
  }

  /** The nodes that it has yet to reach, or its one destination. */
  waiting() {
    if (this.destination >= 0) return [this.destination];
    const reached = new Set(this.reached().map(({ node }) => node));
    if (reached.size >= this.recipients) return [];
    const groups = this.kind.groups.map((number) => this.episode.data.groups[number]);
    return this.episode.groupOf.flatMap((group, node) =>
      groups.includes(group) && node !== this.source && !reached.has(node) ? [node] : [],
    );
  }

  /** Who has a copy. If the page lacks that, it is who has the copy that will arrive. */
  carriers() {
    const { timeS, nodes, data } = this.episode;
    if (this.expired || timeS < this.createdS) return [];
    if (!this.flips)
      return this.hops
        .filter((hop) => hop.timeS > timeS)
        .map((hop) => hop.from)
        .slice(0, 1);
    const end = (Math.floor(timeS / data.step_s + 1e-6) + 1) * nodes;
    if (end <= (Math.ceil(this.createdS / data.step_s - 1e-6) || 0) * nodes) return [this.source];
    /** @type {Set<number>} */
    const holders = new Set();
    for (const flip of this.flips) if (flip < end && !holders.delete(flip % nodes)) holders.add(flip % nodes);
    return [...holders];
  }

  /** In metres: where the copy that arrived first has been so far, and where it changed hands. */
  route() {
    const { episode } = this;
    /** @type {Record<"way" | "handOvers", Point[]>} */
    const { way, handOvers } = { way: [], handOvers: [] };
    let sinceS = this.createdS;
    for (const { timeS, from } of this.hops) {
      if (sinceS > episode.timeS) break;
      if (timeS >= episode.times[0]) {
        const [start, end] = [episode.locate(sinceS), episode.locate(Math.min(timeS, episode.timeS))];
        way.push(episode.position(from, ...start));
        for (let frame = start[0] + 1; frame <= end[0]; frame++) way.push(episode.position(from, frame, 0));
        way.push(episode.position(from, ...end));
        if (timeS <= episode.timeS) handOvers.push(way[way.length - 1]);
      }
      sinceS = timeS;
    }
    return { way, handOvers };
  }

  /** Who sent it to whom, and when. */
  about() {
    const { node_names: names, groups, messages } = this.episode.data;
    const members = this.kind.groups.map((number) => groups[number].name).join(", ");
    const to = this.destination >= 0 ? names[this.destination] : `${this.kind.deliver} of ${members}`;
    const kind = messages.kinds.length > 1 ? ` (${this.kind.name})` : "";
    return `${this.name}${kind}, from ${names[this.source]} to ${to}, at ${clock(this.createdS)}.`;
  }

  status() {
    const reached = this.reached();
    const copies = this.flips && !this.expired ? ` Copies: ${this.carriers().length}.` : "";
    if (this.episode.timeS < this.createdS) return "Not yet sent.";
    if (reached.length && this.recipients > 1) {
      return `${this.expired ? "Expired, and reached" : "Reached"} ${reached.length} of ${this.recipients}.${copies}`;
    }
    if (reached.length) {
      return `Delivered after ${clock(reached[0].timeS - this.createdS)}, in ${counted(this.hops.length, "hop")}.${copies}`;
    }
    if (this.expired) return "Expired.";
    if (!this.flips) return "Not delivered so far.";
    return this.carriers().length ? `On its way.${copies}` : "Dropped everywhere.";
  }
}
