import type { Log } from '../util/log.js';
import type { Broker } from './broker.js';
import { type Frame, type Head, pack, tooLarge, unpack } from './messages.js';
import { newToken } from './names.js';

/** Reads other nodes' messages and replies to them, for one service on one connection to the broker. It never changes. */
export class Messenger {
  /** New for each connection, so that other nodes know that what was in flight is lost. */
  readonly address = newToken();

  constructor(
    readonly broker: Broker,
    private readonly log: Log,
  ) {}

  reply(replyTo: string, head: Head, body?: Uint8Array): void {
    const { broker } = this;
    const data = pack(head, body);
    if (data.length <= broker.maxPayload) return broker.publish(replyTo, data);
    const why = tooLarge(body ? 'The answer' : 'The list of peers', data.length, broker.maxPayload);
    broker.publish(replyTo, pack({ type: 'failed', why }));
  }

  /** Logs and gives undefined for what is no message of ours. */
  read(data: Uint8Array): Frame | undefined {
    const frame = unpack(data);
    return typeof frame === 'string' ? this.ignore(frame) : frame;
  }

  ignore(why: string): undefined {
    this.log.warn('A message from the broker was ignored', { why });
  }
}
