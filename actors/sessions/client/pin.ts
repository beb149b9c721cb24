/** The server that a session stays with. */
import type { PeerFilter } from '../../model/call-options.js';
import { type Avps, textIn } from '../avps.js';
import type { Agents } from '../reach.js';
import type { Attempt } from './attempt.js';

export class Pin {
  private constructor(
    readonly host: string,
    private readonly realm: string | undefined,
    private readonly via: string,
  ) {}

  /** The server that answered. */
  static of({ answer, error, peer }: Attempt): Pin | undefined {
    const msg = answer?.msg ?? error?.packet?.msg ?? {};
    const host = textIn(msg, 'Origin-Host');
    return host ? new Pin(host, textIn(msg, 'Origin-Realm'), peer?.host ?? host) : undefined;
  }

  address(msg: Avps): Avps {
    msg['Destination-Host'] = this.host;
    if (this.realm) msg['Destination-Realm'] = this.realm;
    return msg;
  }

  filter(agents: Agents): PeerFilter {
    return agents.towards(this.host, this.via);
  }
}
