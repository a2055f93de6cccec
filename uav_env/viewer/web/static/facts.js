// What a card says of a UAV, a person, a station or a place.

import { brief, counted, decimal, distance } from "./text.js";

/** @import { Episode } from "./episode.js" */
/** @typedef {[string, string][]} Facts */

/** The number of the last message that a node has sent, or else of its first; 0 if it sends none.
 * @param {Episode} episode @param {number} node */
export function messageOf(episode, node) {
  const { number, source, created, ticks_per_s } = episode.data.messages;
  const last = source.findLastIndex((one, index) => one === node && created[index] <= episode.timeS * ticks_per_s);
  return number[last < 0 ? source.indexOf(node) : last] ?? 0;
}

/** @param {Episode} episode @param {number} uav @returns {Facts} */
function uavFacts(episode, uav) {
  const { data, frame, times } = episode;
  const node = episode.users + uav;
  const [crossed] = episode.marks("crossed", uav);
  /** @type {Facts} */
  const facts = [["state", crossed?.label ?? (episode.works(node) ? "flying" : "on the ground")]];
  if (data.fleets.length > 1) facts.unshift(["fleet", episode.fleetOf[uav].name]);
  if (episode.works(node) && data.steps[frame] - data.steps[frame - 1] === 1) {
    const [[x, y], [oldX, oldY]] = [episode.position(node, frame, 0), episode.position(node, frame - 1, 0)];
    facts.push(["speed", `${decimal(Math.hypot(x - oldX, y - oldY) / (times[frame] - times[frame - 1]), 1)} m/s`]);
  }
  for (const { label, value } of episode.readings("bar", uav)) facts.push([label, `${decimal(100 * value)}%`]);
  for (const { label, value } of episode.readings("number", uav)) facts.push([label, brief(value, 5)]);
  return facts;
}

/** @param {Episode} episode @param {number} user @returns {Facts} */
function userFacts(episode, user) {
  const { data } = episode;
  const [group, cell] = [episode.groupOf[user], episode.server(user)];
  const states = [...episode.marks("struck", user), ...episode.marks("faint", user)].map((sign) => sign.label);
  /** @type {Facts} */
  const facts = data.groups.length > 1 ? [["group", group.name]] : [];
  if (!episode.isShown(user)) return [...facts, ["state", "absent"]];
  if (states.length || group.is_station) facts.push(["state", states.join(", ") || "working"]);
  if (group.demand) facts.push(["served by", cell < 0 ? "nobody" : data.node_names[data.cell_nodes[cell]]]);
  return facts;
}

/** @param {Episode} episode @param {number} node @returns {Facts} */
function radioFacts(episode, node) {
  const { data } = episode;
  if (!episode.works(node) || !episode.isShown(node)) return [];
  const cell = data.cell_nodes.indexOf(node);
  const met = episode.links().flatMap(([one, other]) => (one === node ? [other] : other === node ? [one] : []));
  /** @type {Facts} */
  const facts = [
    [
      "linked to",
      met.length > 2 ? counted(met.length, "node") : met.map((one) => data.node_names[one]).join(", ") || "nobody",
    ],
  ];
  if (cell < 0) return facts;
  const served = episode.groupOf.filter((_, user) => episode.server(user) === cell).length;
  for (const { value } of episode.readings("cells", cell)) facts.unshift(["cell", value ? distance(value) : "none"]);
  return [["serves", counted(served, "person", "people")], ...facts];
}

/** @param {Episode} episode @param {Point} xy @returns {Facts} */
function depotFacts(episode, [x, y]) {
  const { radius_m, facts } = episode.data.depots;
  const landed = episode.fleetOf.filter((_, uav) => {
    const [east, north] = episode.position(episode.users + uav);
    const rests = !episode.works(episode.users + uav) && !episode.marks("crossed", uav).length;
    return rests && Math.hypot(east - x, north - y) <= radius_m + 0.2;
  });
  return [["on the ground here", counted(landed.length, "UAV")], ...facts];
}

/** @param {Episode} episode @param {number} thing @returns {{ name: string, facts: Facts } | null} */
export function describe(episode, thing) {
  const place = episode.places().find((one) => one.thing === thing);
  if (!place && !(thing >= 0 && thing < episode.nodes)) return null;
  const xy = place?.xy ?? episode.position(thing);
  /** @type {Facts} */
  const where = Number.isNaN(xy[0]) ? [] : [["east, north", `${decimal(xy[0])} m, ${decimal(xy[1])} m`]];
  if (place)
    return { name: place.name, facts: [...(place.sign.label === "depot" ? depotFacts(episode, xy) : []), ...where] };
  const own = thing < episode.users ? userFacts(episode, thing) : uavFacts(episode, thing - episode.users);
  return { name: episode.data.node_names[thing], facts: [...own, ...radioFacts(episode, thing), ...where] };
}
