/** Hashes that keep a session on one handler. Every node must compute the same ones. */
import { AvpCode, findText } from '../../dictionaries/codec/index.js';

/** FNV-1a. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return mix(hash);
}

/** MurmurHash3's finaliser: Session-Ids differ in a few digits, which must reach every bit. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

export function sessionHashOf(bin: Buffer): number | undefined {
  const sessionId = findText(bin, AvpCode.sessionId);
  return sessionId === undefined ? undefined : hashOf(sessionId);
}

/** Rendezvous hashing: when a member comes or goes, only the sessions that are or become its own move. */
export function favourite<T extends { readonly name: string }>(
  session: number,
  members: readonly T[],
): T | undefined {
  let best: T | undefined;
  let highest = -1;
  for (const member of members) {
    const score = mix(session ^ hashOf(member.name));
    if (score <= highest) continue;
    best = member;
    highest = score;
  }
  return best;
}
