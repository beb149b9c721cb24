import type { Actor } from '../../supervision/index.js';
import { HEADER_BYTES, isRequest } from '../model/wire.js';
import { Guest } from '../placement/guest.js';
import type { StandIns } from '../placement/stand-ins.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { Handler } from '../traffic/handler.js';
import { OVERLOADED } from '../traffic/screening.js';
import { Deferred } from '../util/deferred.js';
import type { MemberTable } from './member-table.js';
import type { Head } from './messages.js';
import type { Messenger } from './messenger.js';
import { firstToken } from './names.js';

const MAX_BYTES = 64 * 2 ** 20;

/** The requests that other nodes have placed here with `clusterNodes`. */
export class Guests {
  private count = 0;
  private bytes = 0;
  private idle: Deferred | undefined;

  constructor(
    private readonly service: ServiceRuntime,
    private readonly members: Pick<MemberTable, 'at'>,
    private readonly standIns: StandIns,
    private readonly messenger: Messenger,
  ) {}

  handle({ node, alias, peer, deadline }: Head<'handle'>, bin: Buffer, replyTo: string, self: Actor): void {
    const { service, members, standIns, messenger } = this;
    const { applications, maxPendingCalls } = service;
    if (bin.length < HEADER_BYTES || !isRequest(bin)) return messenger.ignore('It holds no Diameter request');
    // A request past its deadline was held up on the way, and its peer has had an error answer.
    if (deadline < self.system.now) return;
    const standIn = members.at(firstToken(replyTo))?.byDescription.get(peer) ?? standIns.recall(peer, node);
    if (!standIn) return messenger.reply(replyTo, { type: 'failed', why: 'The peer is described wrongly' });
    const tooBusy = this.count >= maxPendingCalls || this.bytes >= MAX_BYTES;
    // The description of its peer can be far longer than the request.
    const bytes = bin.length + peer.length;
    const guest = new Guest(service, standIn, applications.get(alias), self, (answer) => {
      this.bytes -= bytes;
      messenger.reply(replyTo, { type: answer ? 'answer' : 'discarded' }, answer);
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
