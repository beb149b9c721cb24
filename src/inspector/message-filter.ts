import { commandOf, HEADER_BYTES, isRequest } from '../../actors/model/wire.js';
import type { PeerActor } from '../../actors/peer/peer.js';
import { clip } from '../../actors/util/log.js';
import { resultCodeOf } from '../../dictionaries/codec/index.js';
import { applicationFor, type Sighting } from '../debug/trace.js';
import { bundledName } from './packets.js';

const LONGEST_SEARCH = 16_384;

export const wordsOf = (filter = ''): string[] => filter.toLowerCase().split(/\s+/).filter(Boolean);

function titleOf(peer: PeerActor, bin: Buffer): string {
  if (bin.length < HEADER_BYTES) return '';
  const [code, request] = [commandOf(bin), isRequest(bin)];
  const { messages } = applicationFor(peer, bin)?.dictionary ?? peer.transport.common;
  const name =
    messages.find((each) => each.code === code && each.flags >= 0x80 === request)?.name ??
    bundledName(bin) ??
    code;
  return request ? String(name) : `${name} ${resultCodeOf(bin) ?? ''}`;
}

/**
 * Whether every word is in the message's connection, type, name, result code or text AVPs. It runs before
 * a message takes a place in the trace, so that one subscriber can be followed on a busy node.
 */
export function mentions(words: readonly string[], { peer, received, bin }: Sighting): boolean {
  const type = received ? 'diameter.recv' : 'diameter.send';
  const about = `${peer.transport.ref.service} ${clip(peer.name ?? '')} ${type} ${titleOf(peer, bin)}`;
  const text = `${about} ${bin.toString('utf8', HEADER_BYTES, LONGEST_SEARCH)}`.toLowerCase();
  return words.every((word) => text.includes(word));
}
