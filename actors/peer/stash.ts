import type { Actor } from '../../supervision/index.js';
import { Queue } from '../../supervision/index.js';
import type { Received } from '../model/messages.js';
import type { Channel } from '../state/channel.js';
import { Pause } from '../state/channel.js';

/** Only a transport that ignores `diameter.pause` gets this far. */
const MOST_BYTES = 32 * 2 ** 20;
const OVERHEAD = 256;

interface StashOwner {
  readonly self: Actor;
  readonly channel: Channel;
  discard(received: Received): void;
  abort(why: string): void;
}

/** Keeps the messages that come while another actor or a callback decides what becomes of them. */
export class Stash {
  holding = false;
  private messages: Queue<Received> | undefined = undefined;
  private bytes = 0;

  constructor(private readonly owner: StashOwner) {}

  hold(): void {
    this.holding = true;
  }

  push(received: Received): void {
    this.messages ??= new Queue();
    this.messages.push(received);
    this.bytes += received.message.length + OVERHEAD;
    this.owner.channel.pause(Pause.stash, true);
    if (this.bytes > MOST_BYTES) this.owner.abort('Too much came before the connection was open');
  }

  /** Passes the messages on in order, until one of them makes it hold again. */
  release(handle: (received: Received) => void): void {
    this.holding = false;
    while (!this.holding && this.owner.self.alive) {
      const received = this.messages?.shift();
      if (!received) return this.drop();
      this.bytes -= received.message.length + OVERHEAD;
      handle(received);
    }
  }

  drop(): void {
    for (let each = this.messages?.shift(); each; each = this.messages?.shift()) this.owner.discard(each);
    this.messages = undefined;
    this.bytes = 0;
    this.owner.channel.pause(Pause.stash, false);
  }
}
