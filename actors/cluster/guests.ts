import { HEADER_BYTES, isRequest } from '../model/wire.js';
import { Guest } from '../placement/guest.js';
import { Handler } from '../traffic/handler.js';
import { OVERLOADED } from '../traffic/screening.js';
import { Deferred } from '../util/deferred.js';
import type { Membership } from './membership.js';
import type { Head } from './messages.js';
import { firstToken } from './names.js';

const MAX_BYTES = 64 * 2 ** 20;

/** The requests that other nodes have placed here with `clusterNodes`. */
export class Guests {
  private count = 0;
  private bytes = 0;
  private idle: Deferred | undefined;

  constructor(private readonly membership: Membership) {}

  handle({ node, alias, peer, deadline }: Head<'handle'>, bin: Buffer, replyTo: string): void {
    const { membership } = this;
    const { self, members, standIns, cluster } = membership;
    const { applications, maxPendingCalls } = cluster.service;
    if (bin.length < HEADER_BYTES || !isRequest(bin))
      return membership.ignore('It holds no Diameter request');
    // It was held up on the way, and its peer has had an error answer.
    if (deadline < self.system.now) return;
    const standIn = members.at(firstToken(replyTo))?.standInFor(peer) ?? standIns.recall(peer, node);
    if (!standIn) return membership.reply(replyTo, { type: 'failed', why: 'The peer is described wrongly' });
    const tooBusy = this.count >= maxPendingCalls || this.bytes >= MAX_BYTES;
    // The description of its peer can be far longer than the request.
    const bytes = bin.length + peer.length;
    const guest = new Guest(cluster.service, standIn, applications.get(alias), self, (answer) => {
      this.bytes -= bytes;
      membership.reply(replyTo, { type: answer ? 'answer' : 'discarded' }, answer);
      if (--this.count === 0) this.idle?.resolve();
    });
    this.count++;
    this.bytes += bytes;
    self.spawn(new Handler(guest, bin, undefined, tooBusy ? OVERLOADED : undefined));
  }

  async finished(): Promise<void> {
    this.idle = new Deferred();
    if (this.count > 0) await this.idle.promise;
  }
}
