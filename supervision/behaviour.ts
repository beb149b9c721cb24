import type { Actor } from './actor.js';
import type { ExitReason } from './exit.js';

/** Messages are tagged objects, valid as xstate events. */
export interface Message {
  readonly type: string;
}

/** What an actor does. One value serves one actor, and holds its private state. */
export interface Behaviour<M extends Message> {
  /** What sort of actor this is, for the debug tree. */
  readonly kind: string;
  /** Which one it is, for the debug tree. */
  readonly name?: string | undefined;
  /** What it is doing, in a word, for the debug tree. */
  readonly state?: string | undefined;
  /** Runs before `spawn` returns. */
  start?(self: Actor<M>): void;
  /** Handles one message. If it returns a promise, the next message waits for that. */
  receive(message: M, self: Actor<M>): void | Promise<void>;
  /** Begins an orderly stop, which must end in `self.exit()`. Without it the actor stops at once. */
  shutdown?(self: Actor<M>): void;
  /** Hears that a linked actor ended. Without it, this one ends too unless the reason is `normal`. */
  linkExited?(other: Actor, reason: ExitReason, self: Actor<M>): void;
  /** Runs once however the actor ends, after its children have ended. */
  stop?(reason: ExitReason, self: Actor<M>): void;
}
