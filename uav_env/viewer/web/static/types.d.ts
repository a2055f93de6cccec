// What content.py tells the page. An array with a value for each frame has time as its last axis. NaN is no value.

type Numbers = Float64Array;
type Colour = [number, number, number];
type Point = [number, number];
type Pen = CanvasRenderingContext2D;

/** Lists of numbers, end to end. */
type Lists = { lengths: Numbers; values: Numbers };
/** Closed shapes: all x, and then all y. */
type Rings = { lengths: Numbers; xy: Numbers };
type Key = { shape: string; colour: Colour; radius?: number; edge?: Colour | null };
type Members = Key & { name: string; count: number };
type Sign = { look: string; label: string; count: number; values: Numbers; key?: Key };
type Row = {
  label: string;
  values: Numbers;
  digits: number;
  unit: string;
  of?: Numbers;
  key?: Key;
  otherwise?: string;
};
type PlotData = { title: string; unit: string; lines: { label: string; values: Numbers }[] };
type Incident = { kind: "failure" | "outage"; start_s: number; end_s: number; text: string };
type Label = { text: string; at: Point; isPlace: boolean; colour?: Colour };

type GroundData = {
  streets: { colour: Colour; width_m: number; least_px: number; xy: Numbers }[];
  buildings: Rings | null;
  zones: Rings | null;
  flood: Rings | null;
  names: { text: string; x: number; y: number }[];
  credit: string;
};

/** Columns, with an entry for each message. Times are in ticks. */
type MessageData = {
  kinds: { name: string; deliver: "one" | "any" | "all"; ttl_s: number; groups: number[] }[];
  ticks_per_s: number;
  name: string[];
  /** Of each: tick, sender and receiver. */
  hops: Lists;
  /** Of each: tick and node. */
  arrivals: Lists;
  /** Of each copy that was gained or lost: step times nodes plus node. */
  flips: Lists;
} & Record<"number" | "created" | "source" | "destination" | "kind" | "bytes" | "recipients" | "has_flips", Numbers>;

type EpisodeData = {
  title: string[];
  notes: string[];
  area_m: number;
  step_s: number;
  /** The step of each frame. */
  steps: Numbers;
  /** West, south, east and north, as shares of the area's side. */
  focus: number[];
  is_mixed: boolean;
  groups: (Members & { demand: number; is_station: boolean })[];
  fleets: Members[];
  cell_nodes: Numbers;
  cell_colours: Colour[];
  node_names: string[];
  xy: Numbers;
  airborne: Numbers;
  server: Numbers;
  /** Of each link: one end times nodes plus the other. */
  links: Lists;
  plan: Lists;
  has_tour: Numbers;
  signs: Sign[];
  names: { text: string; is_place: boolean; xy: Numbers }[];
  depots: { radius_m: number; facts: [string, string][] };
  ground: GroundData;
  legend: { label: string; key: Key | null; layer: string | null }[];
  tables: { heading: string; rows: Row[] }[];
  plots: PlotData[];
  result: [string, number][];
  incidents: Incident[];
  messages: MessageData;
};

type Content = {
  episodes: EpisodeData[];
  layers: string[];
  followed: number | null;
  colours: Record<string, Colour>;
  signal: { shades: [number, Colour][]; nearest_m2: number };
  shapes: Record<string, Point[]>;
  trail_s: number;
};
