import { AvpCode, findText } from '../../dictionaries/codec/index.js';
import { identityKey } from '../model/identity.js';
import type { Received } from '../model/messages.js';
import { ALL_TRAFFIC, NO_TRAFFIC } from '../model/traffic.js';
import {
  applicationOf,
  CAPABILITIES_EXCHANGE,
  COMMON_APPLICATION,
  commandOf,
  DEVICE_WATCHDOG,
  DISCONNECT_PEER,
  hopByHopOf,
  isRequest,
  lacksOrEquals,
  Result,
} from '../model/wire.js';
import type { Connection } from '../state/connection.js';
import { DRAINING } from '../traffic/screening.js';
import { faultIn } from './base-messages.js';
import { Disconnection } from './disconnection.js';
import { IncomingRequests } from './incoming-requests.js';
import type { PeerParts } from './peer-parts.js';

/** `heard` wraps here, so that it stays a small integer, which V8 does not box. */
const MOST_HEARD = 2 ** 30 - 1;

/** A peer actor's work once capabilities are exchanged: it answers DWRs, and sends every other message its way. */
export class OpenPeer {
  readonly incoming: IncomingRequests;
  readonly disconnection: Disconnection;
  private dwrId: number | undefined = undefined;
  private awaitsDpa = false;
  /** Whether the watchdog has been told of traffic since it last said anything. */
  private reportedTraffic = false;
  private readonly hostBytes: Buffer;

  constructor(
    private readonly owner: PeerParts,
    readonly connection: Connection,
  ) {
    this.incoming = new IncomingRequests(connection, owner);
    this.disconnection = new Disconnection(owner, connection, () => {
      this.awaitsDpa = true;
      this.noteAwaited();
    });
    this.hostBytes = Buffer.from(connection.peer.host);
  }

  receive(received: Received): void {
    const { connection, owner } = this;
    const { message } = received;
    const request = isRequest(message);
    const command = applicationOf(message) === COMMON_APPLICATION ? commandOf(message) : undefined;
    if (command === DEVICE_WATCHDOG && !request) return this.receiveDwa(received);
    // A peer that writes but does not read is no more alive than a silent one.
    if (!request || !connection.congested) this.noteTraffic();
    if (command === DEVICE_WATCHDOG) this.receiveDwr(received);
    else if (command === DISCONNECT_PEER && request) this.disconnection.receiveDpr(received);
    else if (command === DISCONNECT_PEER) this.receiveDpa(received);
    else if (command === CAPABILITIES_EXCHANGE && request)
      owner.abort('A second CER came on an open connection');
    else if (connection.state === 'reopen' && !(request && connection.holdsRequests))
      this.throwAway(received);
    else if (request) this.receiveRequest(received);
    else if (this.passAnswer(received)) this.noteOrigin(message);
    else owner.discard(received);
  }

  sendDwr(): void {
    this.dwrId = this.owner.base.request('DWR', this.originState());
    this.noteAwaited();
  }

  /** The watchdog has dealt with what it was told, and may have left SUSPECT or REOPEN. */
  proceed(): void {
    this.reportedTraffic = false;
    this.incoming.wake();
  }

  review(): void {
    this.incoming.regulate();
    this.incoming.wake();
    this.disconnection.checkDrained();
  }

  /** The peer actor has ended. */
  close(): void {
    const { connection } = this;
    connection.traffic = NO_TRAFFIC;
    this.incoming.close();
    connection.control?.close();
    this.disconnection.failover();
    connection.pending.clear();
  }

  private receiveRequest(given: Received): void {
    const { state, traffic, control } = this.connection;
    const received = control?.doic
      ? { ...given, message: control.doic.receivedRequest(given.message) }
      : given;
    // In DOWN the watchdog's order to close is on its way.
    if (traffic.requests === 'discard' || state === 'down') this.owner.discard(received);
    else if (traffic.requests === 'refuse') this.incoming.turnAway(received, DRAINING);
    else {
      this.noteOrigin(received.message);
      if (!control || control.admits()) this.incoming.offer(received);
      else this.incoming.refuseOverLimit(received);
    }
  }

  /** Returns false if no request awaits it. */
  private passAnswer({ message: bin, transportData }: Received): boolean {
    const { connection } = this;
    const request = connection.pending.take(bin);
    if (!request) return false;
    const message = connection.control?.doic?.receivedAnswer(bin) ?? bin;
    request.send({ type: 'request.answer', link: connection, message, transportData });
    if (connection.traffic !== ALL_TRAFFIC) this.owner.self.send({ type: 'peer.review' });
    return true;
  }

  /** RFC 3539: REOPEN throws away all but DWAs. Their sender sees only timeouts, so the log says why. */
  private throwAway(received: Received): void {
    const { peer, service, transport } = this.connection;
    service.log.warn('A message was thrown away in REOPEN', {
      peer: peer.host,
      actor: peer.ref,
      why: `Its last connection ended without a DPR, so it must first answer ${transport.settings.watchdogConfig.okay} DWRs`,
    });
    this.owner.discard(received);
  }

  /** A peer that passes on other hosts' messages is an agent, whatever it advertised. */
  private noteOrigin(message: Buffer): void {
    const { connection } = this;
    if (connection.isAgent || lacksOrEquals(message, AvpCode.originHost, this.hostBytes)) return;
    const { hostKey, service } = connection;
    connection.isAgent = identityKey(findText(message, AvpCode.originHost) || hostKey) !== hostKey;
    if (connection.isAgent) service.actor?.send({ type: 'service.foundAgent', connection });
  }

  private noteTraffic(): void {
    const { connection } = this;
    const { self, watchdog } = this.owner;
    if (connection.state === 'reopen') return;
    connection.heard = (connection.heard + 1) & MOST_HEARD;
    connection.heardAt = self.system.now;
    if (connection.state !== 'suspect' || this.reportedTraffic) return;
    this.reportedTraffic = true;
    watchdog.send({ type: 'watchdog.heard', from: self, dwa: false });
  }

  private noteAwaited(): void {
    this.incoming.awaitsBaseAnswer = this.dwrId !== undefined || this.awaitsDpa;
    this.incoming.regulate();
  }

  /** Answered in REOPEN too: if both ends threw DWRs away there, neither would ever leave it. */
  private receiveDwr(received: Received): void {
    const { owner, connection } = this;
    if (connection.congested) return owner.discard(received);
    const dwr = owner.base.decode(received, connection.tolerance);
    const fault = faultIn(dwr);
    if (fault) owner.service.faults.refused(connection.peer, dwr, fault.code, undefined);
    owner.base.answer(dwr, 'DWA', this.originState(), fault ?? Result.SUCCESS);
  }

  private receiveDwa(received: Received): void {
    const { connection, owner } = this;
    if (hopByHopOf(received.message) !== this.dwrId) {
      if (this.passAnswer(received)) this.noteTraffic();
      else owner.discard(received);
      return;
    }
    owner.base.decode(received, connection.tolerance);
    this.dwrId = undefined;
    this.noteAwaited();
    // This DWA may be the one that ends REOPEN, and what follows it must then be served.
    if (connection.state === 'reopen') owner.stash.hold();
    owner.watchdog.send({ type: 'watchdog.heard', from: owner.self, dwa: true });
  }

  private receiveDpa(received: Received): void {
    const { owner, disconnection } = this;
    if (!disconnection.awaitsDpa(received.message)) return owner.discard(received);
    if (!this.passAnswer(received)) owner.base.decode(received, this.connection.tolerance);
    disconnection.send({ type: 'receiveDpa' });
  }

  private originState(): object {
    return { 'Origin-State-Id': this.owner.transport.capabilities['Origin-State-Id'] };
  }
}
