/** What a server knows of its clients, and which of them have restarted (RFC 6733 8.16). */

import { identityKey, type Peer } from '../../model/identity.js';
import { setBounded } from '../../util/bounded-map.js';
import type { Client } from './record.js';
import type { Incarnation } from './session-turn.js';

/** Peers choose their names, so the table forgets the oldest. That only costs another look at its sessions. */
const MOST_HOSTS = 10_000;

export interface Sender extends Incarnation {
  readonly client: Client;
}

export class Hosts {
  /** The Origin-State-Id of each host whose older sessions have yet to be ended. */
  readonly restarted = new Map<string, number>();
  private readonly highest = new Map<string, number>();
  private readonly senders = new Map<string, Sender>();

  constructor(private readonly onRestart: () => void) {}

  /** The same object for as long as nothing changes, so that a million records can share its strings. */
  senderOf(host: string, realm: string, peer: Peer, stateId: number): Sender {
    const last = this.senders.get(host);
    if (last?.stateId === stateId && last.client.realm === realm && last.client.via === peer.host)
      return last;
    const client = { host: last?.client.host ?? host, realm, via: peer.host };
    const sender = { key: last?.key ?? identityKey(host), stateId, client };
    setBounded(this.senders, host, sender, MOST_HOSTS);
    this.saw(sender);
    return sender;
  }

  /** The first that a node hears of a host counts too, since the store may have sessions from before. */
  saw({ key, stateId }: Incarnation): void {
    if (stateId <= (this.highest.get(key) ?? 0)) return;
    setBounded(this.highest, key, stateId, MOST_HOSTS);
    setBounded(this.restarted, key, stateId, MOST_HOSTS);
    this.onRestart();
  }
}
