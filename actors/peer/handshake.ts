import type { X509Certificate } from 'node:crypto';
import { AvpCode, findText, resultCodeOf, rulesToShow } from '../../dictionaries/codec/index.js';
import { messageOf } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import { Statechart } from '../../supervision/index.js';
import type { Capabilities } from '../model/capabilities.js';
import { applicationIdsOf, offersTls } from '../model/capabilities.js';
import type { ClosedReason } from '../model/events.js';
import { identityKey, type Peer } from '../model/identity.js';
import type { Accepted, Claim, Received } from '../model/messages.js';
import type { Restriction } from '../model/service-options.js';
import {
  applicationOf,
  CAPABILITIES_EXCHANGE,
  COMMON_APPLICATION,
  commandOf,
  hopByHopOf,
  isRequest,
  isSuccess,
  Result,
} from '../model/wire.js';
import type { Application } from '../state/application.js';
import { faultsOf } from '../state/fault-log.js';
import type { PeerTolerance } from '../state/tolerance.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { quote } from '../util/log.js';
import { faultIn } from './base-messages.js';
import {
  type CapabilitiesEffects,
  type CapabilitiesEvent,
  capabilitiesMachine,
} from './capabilities-machine.js';
import {
  askCallbacks,
  capabilitiesIn,
  checkIdentity,
  type Refusal,
  readableCapabilities,
} from './examine.js';
import { chooseSecurity, negotiate, securityAnswer } from './negotiation.js';
import type { PeerParts } from './peer-parts.js';

/** What the usual refusals mean, for a CEA that has no Error-Message. */
const REFUSALS = new Map([
  [3010, '(it does not know us)'],
  [4003, '(it already has a connection with our Origin-Host)'],
  [5010, '(no application is shared)'],
  [5017, '(no Inband-Security-Id is shared)'],
]);

/** Host-IP-Address is required, even over a transport that has no addresses. */
const NO_ADDRESS = ['127.0.0.1'];

/** The CER or CEA that came, and what follows from it. */
interface Offer {
  readonly packet: Packet;
  peer: Peer;
  applications: readonly Application[];
  upgrade: boolean;
  resultCode: number;
}

/** Does what the capabilities statechart decides, for one peer actor. */
export class Handshake implements CapabilitiesEffects {
  readonly chart: Statechart<typeof capabilitiesMachine>;
  private readonly transport: TransportRuntime;
  private readonly role: 'connect' | 'accept';
  private readonly expected: 'CER' | 'CEA';
  private readonly restriction: Restriction;
  private readonly restricted: boolean;
  private cerId: number | undefined = undefined;
  private offer: Offer | undefined = undefined;
  /** A CER that has not been answered. */
  private cer: Packet | undefined = undefined;

  constructor(
    private readonly owner: PeerParts,
    private readonly accepted: Accepted | undefined,
  ) {
    this.transport = owner.transport;
    const { capxTimeout, strictCapx, alternatives } = this.transport.settings;
    this.role = accepted ? 'accept' : 'connect';
    this.expected = accepted ? 'CER' : 'CEA';
    this.restriction = owner.service.restriction();
    this.restricted = owner.service.restrictsConnections(this.restriction);
    const connectTimeouts = accepted ? [capxTimeout] : alternatives.map(({ timeout }) => timeout);
    const input = { effects: this, role: this.role, connectTimeouts, capxTimeout, strictCapx };
    this.chart = new Statechart(capabilitiesMachine, input, owner.self);
  }

  /** Whether the exchange has failed, and the connection is only waiting for its CEA to go out. */
  get failed(): boolean {
    return this.chart.state === 'closed';
  }

  receive(received: Received): void {
    const { message } = received;
    const isExchange =
      commandOf(message) === CAPABILITIES_EXCHANGE && applicationOf(message) === COMMON_APPLICATION;
    if (!isExchange || isRequest(message) !== (this.role === 'accept')) {
      this.owner.discard(received);
      const description = `${isRequest(message) ? 'A request' : 'An answer'} with command ${commandOf(message)}`;
      this.chart.send({ type: 'receiveOther', description });
    } else if (this.role === 'connect' && hopByHopOf(message) !== this.cerId) this.owner.discard(received);
    else {
      const packet = this.owner.base.decode(received, this.toleranceOf(message));
      if (this.role === 'accept') this.cer = packet;
      this.owner.stash.hold();
      this.chart.send({ type: this.role === 'accept' ? 'receiveCer' : 'receiveCea', packet });
    }
  }

  admitted(): void {
    const { offer, owner } = this;
    const { cluster } = owner.service;
    const admit = (): void => this.chart.send({ type: 'admitted', upgrade: offer?.upgrade ?? false });
    if (cluster && offer)
      cluster.claim(this.claimOn(offer.peer.host), this.transport.settings, this.restriction, admit);
    else admit();
  }

  secured(certificate: X509Certificate | undefined): void {
    if (!this.offer || !this.chart.snapshot.matches({ exchanging: 'securing' })) return;
    // Whatever came before this came in clear.
    this.owner.stash.drop();
    this.offer.peer = { ...this.offer.peer, secure: true, certificate };
    this.chart.send({ type: 'secured' });
  }

  /** Ends the exchange for a reason of ours that is not in the CER or CEA, such as a lost election. */
  abandon(message: string): void {
    if (this.offer) this.refuse({ resultCode: Result.ELECTION_LOST, message });
    else this.close({ type: 'transport', expected: this.expected, message, error: new Error(message) });
  }

  startTransport(attempt: number): void {
    const next = this.transport.settings.alternatives[attempt]?.transport;
    const dialled = next && { name: next.name, start: next.connect?.bind(next) };
    const { name, start } = this.accepted ?? dialled ?? {};
    if (name === undefined || !start) throw new TypeError('The transport cannot dial');
    this.owner.startChannel(name, start, this.role);
  }

  sendCer(): void {
    const { peerHost } = this.transport.settings;
    this.cerId = this.owner.base.request('CER', this.local());
    if (this.restricted && peerHost !== undefined) this.bid('service.contend', peerHost);
  }

  examine(packet: Packet): void {
    const { expected, transport } = this;
    const resultCode = expected === 'CEA' ? resultCodeOf(packet.bin) : undefined;
    const fault = faultIn(packet);
    const remote = capabilitiesIn(packet);
    if (resultCode !== undefined && (!isSuccess(resultCode) || packet.header.isError)) {
      const text = findText(packet.bin, AvpCode.errorMessage);
      const why = text ? quote(text) : REFUSALS.get(resultCode);
      const message = `The peer refused our CER with ${resultCode}${why ? ` ${why}` : ''}`;
      this.close({ type: 'rejected', expected, message, resultCode, packet });
    } else if (fault || !remote) {
      const message = `The ${expected} is invalid: ${fault?.message}`;
      this.close({
        type: 'invalid',
        expected,
        message,
        resultCode: fault?.code ?? Result.UNABLE_TO_COMPLY,
        packet,
      });
    } else {
      const peer = this.describe(remote);
      const applications = negotiate(transport.applications, peer.local, remote);
      const security = chooseSecurity(peer.local, remote, peer.secure);
      const upgrade = security === 'upgrade';
      this.offer = { packet, peer, applications: applications ?? [], upgrade, resultCode: Result.SUCCESS };
      if (!applications) this.refuse(noCommonApplication(peer));
      else if (!security) this.refuse(noCommonSecurity(peer));
      else this.judge(this.offer, upgrade);
    }
  }

  requestAdmission(): void {
    if (this.restricted && this.offer) this.bid('service.admit', this.offer.peer.host);
    else this.admitted();
  }

  confirm(): void {
    if (!this.offer) return;
    const { peer, upgrade, resultCode } = this.offer;
    const { owner, cer } = this;
    this.cer = undefined;
    const security = securityAnswer(peer.local, peer.remote, upgrade || peer.secure);
    if (cer) owner.base.answer(cer, 'CEA', { ...peer.local, 'Inband-Security-Id': security }, resultCode);
    if (offersTls(peer.local)) owner.channel.actor?.send({ type: 'diameter.tls', upgrade });
    if (upgrade) owner.stash.drop();
  }

  examineCertificate(): void {
    if (this.offer) this.judge(this.offer, false);
  }

  open(): void {
    if (!this.offer) return;
    const { packet, peer, applications } = this.offer;
    this.owner.open({ peer, applications, restricted: this.restricted }, packet);
  }

  fail(event: CapabilitiesEvent): void {
    const { owner, cer, transport } = this;
    const reason = this.reasonFor(event);
    const resultCode = reason.type === 'invalid' || reason.type === 'refused' ? reason.resultCode : 'discard';
    if (cer && resultCode !== 'discard')
      owner.base.answer(cer, 'CEA', this.local(), faultIn(cer) ?? resultCode);
    const { service } = owner;
    const { ref } = transport;
    service.reportError(transport, reason.message);
    const fields = {
      peer:
        this.offer?.peer.host ??
        ('packet' in reason ? findText(reason.packet.bin, AvpCode.originHost) : undefined),
      address: owner.channel.connected?.remote?.address,
      actor: owner.self.id,
    };
    service.log.warn('A connection failed before it was open', {
      ...fields,
      transport: owner.channel.name,
      why: reason.message,
      faults: reason.type === 'invalid' ? faultsOf(reason.packet) : undefined,
      tolerate: reason.type === 'invalid' ? rulesToShow(reason.packet) : undefined,
    });
    service.actor?.send({ type: 'service.event', event: { type: 'closed', transport: ref, reason } });
    if (cer) owner.close();
    else owner.abort(reason.message);
  }

  /** Rules that depend on the peer are asked for with as much of a faulty CER or CEA as can be read. */
  private toleranceOf(message: Buffer): PeerTolerance | undefined {
    const { tolerances, baseCodec, settings } = this.transport;
    if (typeof settings.tolerate !== 'function') return tolerances.fixed;
    const packet = baseCodec.decode(message);
    return faultIn(packet) && tolerances.of(this.describe(readableCapabilities(packet)));
  }

  private claimOn(host: string): Claim {
    return this.owner.claimOn(identityKey(host));
  }

  /** Enters this connection in the service's contest for `host`. */
  private bid(type: 'service.contend' | 'service.admit', host: string): void {
    const { service } = this.owner;
    service.actor?.send({ type, claim: this.claimOn(host) });
  }

  private judge(offer: Offer, upgrading: boolean): void {
    const { transport } = this;
    const conclude = (verdict: number | Refusal): void => {
      if (typeof verdict !== 'number') return this.refuse(verdict);
      offer.resultCode = verdict;
      this.chart.send({ type: 'accepted' });
    };
    const refusal = checkIdentity(transport, offer.peer, upgrading);
    if (refusal || transport.settings.capabilitiesCb.length === 0) conclude(refusal ?? Result.SUCCESS);
    else this.owner.self.when(askCallbacks(this.owner.service, transport, offer.peer, upgrading), conclude);
  }

  private refuse(refusal: Refusal): void {
    if (!this.offer) return;
    const { packet, peer } = this.offer;
    this.close({ type: 'refused', expected: this.expected, packet, peer, ...refusal });
  }

  private close(reason: ClosedReason): void {
    this.chart.send({ type: 'refused', reason });
  }

  private reasonFor(event: CapabilitiesEvent): ClosedReason {
    const { expected } = this;
    if (event.type === 'refused') return event.reason;
    if (event.type === 'receiveOther') {
      return { type: 'unexpected', expected, message: `${event.description} came before the ${expected}` };
    }
    if (event.type === 'transportDown') {
      const error = event.error ?? new Error('The connection closed during capabilities exchange');
      return { type: 'transport', expected, message: messageOf(error), error };
    }
    if (this.owner.channel.connected) {
      const missing = this.offer ? 'Capabilities exchange did not finish' : `No ${expected} came`;
      return { type: 'timeout', expected, message: `${missing} within capxTimeout` };
    }
    const error = new Error('The transport did not connect in time');
    return { type: 'transport', expected, message: error.message, error };
  }

  private local(): Capabilities {
    const { capabilities } = this.transport;
    if (capabilities['Host-IP-Address'].length > 0) return capabilities;
    const addresses = this.owner.channel.connected?.localAddresses;
    return { ...capabilities, 'Host-IP-Address': addresses?.length ? addresses : NO_ADDRESS };
  }

  private describe(remote: Capabilities): Peer {
    const { self, channel } = this.owner;
    return {
      ref: self.id,
      host: remote['Origin-Host'],
      realm: remote['Origin-Realm'],
      local: this.local(),
      remote,
      transport: this.transport.ref,
      address: channel.connected?.remote,
      secure: channel.connected?.secure ?? false,
      certificate: channel.connected?.certificate,
    };
  }
}

const listed = (ids: Iterable<number>): string => [...ids].slice(0, 16).join(', ') || 'none';

function noCommonApplication({ host, local, remote }: Peer): Refusal {
  const [ours, theirs] = [local, remote].map((each) => listed(applicationIdsOf(each)));
  const message = `No application is shared with ${quote(host)}: we have ${ours}, and it has ${theirs}`;
  return { resultCode: Result.NO_COMMON_APPLICATION, message };
}

function noCommonSecurity({ host, local, remote }: Peer): Refusal {
  const [ours, theirs] = [local, remote].map((each) => listed(each['Inband-Security-Id']));
  const message = `No Inband-Security-Id is shared with ${quote(host)}: we have ${ours}, and it has ${theirs}`;
  return { resultCode: Result.NO_COMMON_SECURITY, message };
}
