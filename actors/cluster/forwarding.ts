import { patchHeader } from '../../dictionaries/codec/index.js';
import { hasValidLength, hopByHopOf, isRequest } from '../model/wire.js';
import type { Connection } from '../state/connection.js';
import type { LinkMessage, Requester } from '../state/link.js';
import { addressOf } from '../state/peer-doic.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Head } from './messages.js';
import type { Messenger } from './messenger.js';
import { firstToken } from './names.js';
import type { SharedPeers } from './shared-peers.js';

const RENUMBERINGS = 8;

interface Forwarded extends Requester {
  readonly connection: Connection;
  readonly deadline: number;
  hopByHopId: number;
}

/** Other nodes' requests that await answers on our connections. Their actors and timers are on those nodes. */
export class Forwarding {
  /** By reply subject. */
  private readonly pending = new Map<string, Forwarded>();

  constructor(
    private readonly service: ServiceRuntime,
    private readonly shared: Pick<SharedPeers, 'connectionFor'>,
    private readonly messenger: Messenger,
  ) {}

  forward({ node, serial, deadline }: Head<'forward'>, bin: Buffer, replyTo: string): void {
    const { service, shared, messenger, pending } = this;
    if (!hasValidLength(bin) || !isRequest(bin)) return messenger.ignore('It holds no Diameter request');
    // A request past its deadline was held up on the way, and its caller has been told of a timeout.
    if (deadline < service.system.now || pending.has(replyTo)) return;
    const connection = shared.connectionFor(serial, node);
    const sent =
      service.phase === 'running' &&
      connection?.usable &&
      !connection.congested &&
      !connection.control?.restraintOn(addressOf(bin), hopByHopOf(bin), false) &&
      pending.size < service.maxPendingCalls &&
      this.send(connection, bin, deadline, replyTo);
    if (!sent) messenger.reply(replyTo, { type: 'unsent' });
  }

  cancel(replyTo: string): void {
    const forwarded = this.pending.get(replyTo);
    this.pending.delete(replyTo);
    forwarded?.connection.forget(forwarded.hopByHopId, forwarded);
  }

  expire(now: number): void {
    for (const [replyTo, { deadline }] of this.pending) if (deadline < now) this.cancel(replyTo);
  }

  forgetFrom(address: string): void {
    for (const replyTo of this.pending.keys()) if (firstToken(replyTo) === address) this.cancel(replyTo);
  }

  forgetAll(): void {
    for (const replyTo of this.pending.keys()) this.cancel(replyTo);
  }

  /**
   * RFC 6733 3: a Hop-by-Hop Identifier is unique on its connection. Only the connection's own node can
   * see to that, since nodes' sequences may overlap and an answer may come after its request is given up.
   */
  private send(connection: Connection, bin: Buffer, deadline: number, replyTo: string): boolean {
    const { service, messenger, pending } = this;
    const original = hopByHopOf(bin);
    const send = (outcome: LinkMessage): void => {
      if (outcome.type !== 'request.answer') return messenger.reply(replyTo, { type: 'failover' });
      pending.delete(replyTo);
      const answer = Buffer.from(outcome.message);
      patchHeader(answer, { hopByHopId: original });
      messenger.reply(replyTo, { type: 'answer' }, answer);
    };
    const forwarded: Forwarded = { connection, deadline, hopByHopId: 0, send };
    let tries = 0;
    do {
      if (tries++ === RENUMBERINGS) return false;
      forwarded.hopByHopId = service.nextIdentifier();
      patchHeader(bin, { hopByHopId: forwarded.hopByHopId });
    } while (!connection.sendRequest(bin, undefined, forwarded));
    pending.set(replyTo, forwarded);
    return true;
  }
}
