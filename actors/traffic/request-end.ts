/** Tells a wrapper around an async `handleRequest` that the stack has stopped waiting for its promise. */
import type { Packet } from '../../dictionaries/packet.js';

/** @param answered Whether the connection was still there, so that the peer got an answer of some kind. */
type EndListener = (answered: boolean) => void;

const listeners = new WeakMap<Packet, EndListener[]>();

export function whenRequestEnds(request: Packet, listener: EndListener): void {
  const earlier = listeners.get(request);
  if (earlier) earlier.push(listener);
  else listeners.set(request, [listener]);
}

/** For a request whose handler returned a promise, whether or not that has settled. */
export function announceRequestEnd(request: Packet, answered: boolean): void {
  const waiting = listeners.get(request);
  if (!waiting) return;
  listeners.delete(request);
  for (const listener of waiting) listener(answered);
}
