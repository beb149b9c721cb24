/** Putting a request on the link that was chosen for it. */
import type { Codec } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Edit } from '../model/edit.js';
import type { Link } from '../state/link.js';
import { runLogged } from '../util/log.js';
import { type Call, countersOf, markTried } from './call.js';
import { checkEdit } from './edits.js';

export type PrepareCallback = 'prepareRequest' | 'prepareRetransmit';

/** Changes the request as the callback's result says, and gives the result's `evalPacket`. */
export function applyPrepared(
  call: Call,
  link: Link,
  callback: PrepareCallback,
  result: unknown,
): Edit['evalPacket'] {
  // Not before the callback has returned: a failover may overtake an async one, and must keep the earlier changes.
  if (callback === 'prepareRequest') call.request.dropChanges();
  if (result === undefined) return undefined;
  checkEdit(result);
  call.request.edit(result, link.codecOf(call.application));
  return result.evalPacket;
}

/** Throws if the request cannot be encoded, or the link cannot carry it. */
export function encodeFor(call: Call, link: Link, evalPacket: Edit['evalPacket']): Buffer {
  const { request } = call;
  const codec = link.codecOf(call.application);
  const bin = request.encode(codec, link.origin);
  link.check?.(bin);
  if (request.proxyEvalPacket) runEvalPacket(call, request.proxyEvalPacket, codec, bin);
  if (evalPacket) runEvalPacket(call, evalPacket, codec, bin);
  return bin;
}

function runEvalPacket(call: Call, evalPacket: (packet: Packet) => unknown, codec: Codec, bin: Buffer): void {
  runLogged(call.service.log, 'evalPacket failed', () =>
    evalPacket(codec.decode(bin, call.request.transportData)),
  );
}

/** Returns false, and sends nothing, if another request on the link has the same Hop-by-Hop Identifier. */
export function transmit(call: Call, link: Link, bin: Buffer, deadline: number): boolean {
  const { header, transportData, hasChosenId } = call.request;
  if (!link.sendRequest(bin, transportData, call.self, deadline, hasChosenId)) return false;
  if (call.link) markTried(call, call.link, call.hopByHopId);
  call.link = link;
  call.hopByHopId = header.hopByHopId;
  if (call.routing.attemptTimeout !== undefined) call.awaited = (call.awaited ?? new Set<Link>()).add(link);
  const row = countersOf(call, link);
  if (row) row.requestsSent++;
  if (row && header.isRetransmitted) row.retransmissionsSent++;
  return true;
}
