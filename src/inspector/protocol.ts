/** What the server and the page say to each other. The page polls, so a slow one is just sent less. */
import type { Link } from '../capture/write.js';
import type { ActorDetail, ActorEvent, ActorNode, Crash, Dropped } from '../debug/types.js';

/** The longest Session-Id or subscriber that can be followed. */
export const LONGEST_SUBJECT = 1024;

/** A statechart, as read from the machine that runs it. */
export interface Chart {
  id: string;
  /** In the machine's order, each compound state before its children. An id is a dotted path. */
  states: { id: string; compound: boolean; final: boolean; initial: boolean }[];
  /** One for each pair of states. `rules` has every transition behind it, with its guard. */
  edges: { from: string; to: string; events: string[]; rules: string[] }[];
}

/** The answer to `GET /api/about`: what never changes. */
export interface About {
  allowKill: boolean;
  showSecrets: boolean;
  pid: number;
  charts: Chart[];
  resultNames: Record<string, string>;
}

/** Whose messages to trace: every connection's, the chosen watchdog's, or the chosen actor's mailbox. */
export type TraceScope = 'all' | 'connection' | 'mailbox';

/** The parameters of `GET /api/snapshot`. */
export interface Query {
  /** Chosen at random by each page. */
  viewer: string;
  actor?: number | undefined;
  watchdog?: number | undefined;
  /** Words that each listed peer must match. */
  filter?: string | undefined;
  trace?: TraceScope | undefined;
  /** Words that each traced Diameter message must match. */
  traceFilter?: string | undefined;
  crashes?: boolean | undefined;
  /** The Session-Id or subscriber to draw the ladder of. */
  follow?: string | undefined;
  /** Sessions in which the page has already seen that subscriber. The parameter is repeated for each. */
  session?: string[] | undefined;
}

/** Traffic since the last snapshot. */
export interface Reading {
  /** Requests finished per second. */
  incoming: number;
  outgoing: number;
  /** Milliseconds, over the latest requests. */
  median?: number | undefined;
  p99?: number | undefined;
}

export interface PeerRow extends Reading {
  /** The watchdog's id. */
  id: number;
  service: string;
  host?: string | undefined;
  address: string;
  role: 'listen' | 'connect';
  state: string;
  pending: number;
  /** Answers by result code, commonest first, for the life of the connection. */
  results: [code: string, count: number][];
}

export interface ConnectionView {
  id: number;
  /** The id of its peer actor. */
  peer?: number | undefined;
  title: string;
  statecharts: Record<string, string>;
  facts: [label: string, value: string][];
}

export interface AvpRow {
  depth: number;
  name: string;
  code: number;
  vendorId?: number | undefined;
  flags: string;
  type: string;
  value: string;
  /** The name of an enumerated value or a result code. */
  label?: string | undefined;
  /** Whether a secret in its value is hidden. */
  masked?: boolean | undefined;
}

export interface TraceRow {
  type: 'message';
  time: number;
  service?: string | undefined;
  peer?: string | undefined;
  text: string;
  packet?: PacketView | undefined;
  wire?: WireView | undefined;
}

/** What the page needs to draw a Diameter message in a ladder, and to save it. */
export interface WireView {
  /** A message between two services of the node has two rows, which share this. */
  id: string;
  link: Link;
  fromDialler: boolean;
  from: string;
  to: string;
  base64: string;
}

export interface PacketView {
  direction: 'recv' | 'send';
  name: string;
  isRequest: boolean;
  retransmitted: boolean;
  /** The same for a request and its answer on one connection. */
  exchange: string;
  session?: string | undefined;
  subscribers: string[];
  /** Its CC-Request-Type or Accounting-Record-Type, in a word. */
  step?: string | undefined;
  result?: number | undefined;
  bytes: number;
  header: [label: string, value: string][];
  errors: string[];
  /** The `tolerate` rules that would accept it, as JavaScript. */
  tolerate?: string | undefined;
  avps: AvpRow[];
  /** Whether there are more AVPs than were listed. */
  cut: boolean;
}

/** One session application. `GET /api/sessions?id=` gives an array of these. */
export interface SessionsRow {
  service: string;
  application: string;
  /** The function that made it, such as `creditControlServer`. */
  kind: string;
  open: number;
  endings: [reason: string, count: number][];
  chart: Chart;
  /** Its session of that id. `status` is a state of the chart, and `expires` is in milliseconds since 1970. */
  session?: {
    id: string;
    status: string;
    host?: string | undefined;
    number?: number | undefined;
    expires?: number | undefined;
  };
  /** Why it could not look for one. */
  error?: string;
}

/** The answer to `GET /api/snapshot`. `events` and `trace` hold what happened since the viewer's last. */
export interface Snapshot {
  uptime: number;
  heapBytes: number;
  totals: Reading & { peers: number; okay: number; pending: number; crashes: number };
  /** `limited` counts both directions. */
  overload?: { waitingTime: number; shed: number; limited: number; reports: number } | undefined;
  tree: ActorNode;
  peers: PeerRow[];
  /** How many peers passed the filter and were left out. */
  peersOmitted: number;
  actor?: ActorDetail | undefined;
  connection?: ConnectionView | undefined;
  events: (ActorEvent | Dropped)[];
  trace: (TraceRow | Dropped)[];
  /** `resumed` says that the node was not following `subject` until this snapshot. */
  ladder?: { subject: string; resumed: boolean; rows: (TraceRow | Dropped)[] } | undefined;
  crashes?: Crash[] | undefined;
}
