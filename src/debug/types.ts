/** What the debug API gives, all of it plain JSON. It imports nothing, so the inspector's page can use it. */

/** One actor of the tree. */
export interface ActorNode {
  id: number;
  /** `supervisor`, `config`, `service`, `watchdog`, `peer`, `transport`, `request`, `handler` or another. */
  kind: string;
  name: string;
  state: string;
  /** How many messages are waiting. */
  mailbox: number;
  restarts: number;
  /** Oldest first. */
  children: ActorNode[];
  /** How many younger children were left out, if any were. */
  omitted?: number;
}

/** Which actor something is about. */
export interface ActorIdentity {
  id: number;
  kind: string;
  name: string;
  service?: string | undefined;
  /** The Origin-Host of the peer whose connection it belongs to. */
  peer?: string | undefined;
}

/** Everything that is shown of one actor. Its private state is never among it. */
export interface ActorDetail extends ActorIdentity {
  parent?: number | undefined;
  state: string;
  /** The value of each statechart that it runs, by the chart's name. */
  statecharts: Record<string, string>;
  /** How many messages are waiting. */
  mailbox: number;
  /** How many messages it has handled. */
  handled: number;
  /** Milliseconds since it started. */
  uptime: number;
  restarts: number;
  /** Why its predecessor ended, if it had one. */
  lastExit?: string | undefined;
  childCount: number;
}

/** Something that happened to an actor. `time` is in milliseconds since 1970. */
export type ActorEvent = ActorIdentity & { time: number } & (
    | { type: 'spawn'; parent?: number | undefined }
    | { type: 'exit'; reason: string; crashed: boolean }
    | { type: 'restart'; restarts: number }
    | { type: 'transition'; chart: string; from: string; to: string }
  );

/** An actor that threw or was killed, or a request handler that failed. */
export interface Crash extends ActorIdentity {
  /** Milliseconds since 1970. */
  time: number;
  /** `killed`, or `error: ` and the error's message. */
  reason: string;
  stack?: string | undefined;
  /** The type of the message that it was handling. */
  lastMessage?: string | undefined;
  /** How often this has happened. `time` and `id` are those of the latest. */
  count: number;
}

/** Stands in a stream for entries that came faster than they were read. */
export interface Dropped {
  type: 'dropped';
  count: number;
  /** The same in words. */
  text: string;
}

/** What `debug.capture` wrote. */
export interface CaptureResult {
  messages: number;
  /** How many messages came faster than they could be written, and are missing. */
  dropped: number;
  /** The size of the file. */
  bytes: number;
  /** Whether it ended because the next message would have passed `maxBytes`. */
  full: boolean;
}
