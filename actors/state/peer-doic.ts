import { AvpCode, baseResultCodeOf, findText } from '../../dictionaries/codec/index.js';
import {
  OFFERS_LOSS_AND_RATE,
  OLR,
  olrsIn,
  SELECTS_LOSS,
  SUPPORTED_FEATURES,
  withoutDoic,
} from '../model/doic-avps.js';
import { identityKey, type Peer } from '../model/identity.js';
import type { DoicOptions, ReportType } from '../model/overload-options.js';
import { applicationOf, Result } from '../model/wire.js';
import { hasAvp, withAvps, withoutAvp } from '../model/wire-avps.js';
import type { Overload } from './overload.js';
import type { Abatement } from './received-reports.js';

/** A connection, as DOIC sees it. */
export interface DoicPeer {
  readonly peer: Peer;
  readonly hostKey: string;
  readonly realmKey: string;
  readonly isAgent: boolean;
}

/** Where a request is going, in lower case. */
export interface Addressed {
  readonly applicationId: number;
  readonly host: string | undefined;
  readonly realm: string | undefined;
}

/** Who made an answer: this node, this node for a reason that is not overload, or a server beyond it. */
export type AnswerOrigin = 'own' | 'policy' | 'relayed';

const ORIGIN_AVP = { host: AvpCode.originHost, realm: AvpCode.originRealm };

function nameIn(bin: Buffer, code: number): string | undefined {
  const name = findText(bin, code);
  return name ? identityKey(name) : undefined;
}

export const addressOf = (request: Buffer): Addressed => ({
  applicationId: applicationOf(request),
  host: nameIn(request, AvpCode.destinationHost),
  realm: nameIn(request, AvpCode.destinationRealm),
});

/** DOIC (RFC 7683) on one connection: what its messages gain and lose as they pass. */
export class PeerDoic {
  private readonly reacts: boolean;
  private readonly isBelieved: boolean;
  private readonly mayForward: boolean;
  private readonly getsReports: boolean;
  private readonly reportTypes: ReadonlySet<ReportType>;

  constructor(
    private readonly overload: Overload,
    private readonly connection: DoicPeer,
    { reactTo = false, forwardedBy, reportTo, reportTypes = ['host'] }: DoicOptions,
  ) {
    const { peer } = connection;
    this.reacts = reactTo !== false;
    this.isBelieved = overload.isIn(reactTo, peer, 'doic.reactTo');
    this.mayForward = overload.isIn(forwardedBy, peer, 'doic.forwardedBy');
    this.getsReports = overload.isIn(reportTo, peer, 'doic.reportTo');
    this.reportTypes = new Set(reportTypes);
  }

  /**
   * The report that covers a request on this connection.
   * @param senderReacts Whether it is relayed for a reacting node, which has applied what it could know of.
   */
  abatementFor(to: Addressed, senderReacts: boolean, now: number): Abatement | undefined {
    const { received } = this.overload;
    const { applicationId, host, realm } = to;
    const { isAgent, hostKey } = this.connection;
    if (!this.reacts || received.isEmpty) return undefined;
    if (host !== undefined) return senderReacts ? undefined : received.find(applicationId, 'host', host, now);
    // 2: a request is host-routed too when we know which server gets it.
    const ofServer = isAgent ? undefined : received.find(applicationId, 'host', hostKey, now);
    return ofServer ?? (senderReacts ? undefined : received.find(applicationId, 'realm', realm, now));
  }

  sendingRequest(bin: Buffer, now: number): Buffer {
    if (!this.reacts) return bin;
    if (!this.overload.received.isEmpty) this.abatementFor(addressOf(bin), false, now)?.bucket?.take(now);
    return hasAvp(bin, SUPPORTED_FEATURES) ? bin : withAvps(bin, OFFERS_LOSS_AND_RATE);
  }

  /** 10.4: a report that is not believed is removed, so that it is not passed on either. */
  receivedAnswer(bin: Buffer): Buffer {
    const { overload, connection } = this;
    if (!this.isBelieved) return withoutDoic(bin);
    if (!hasAvp(bin, OLR)) return bin;
    const names = { host: nameIn(bin, ORIGIN_AVP.host), realm: nameIn(bin, ORIGIN_AVP.realm) };
    const isItsOwn = names.host === connection.hostKey && names.realm === connection.realmKey;
    if (!isItsOwn && !this.mayForward) return withoutAvp(bin, OLR);
    for (const olr of olrsIn(bin)) {
      const name = names[olr.type];
      if (name !== undefined) overload.received.receive(applicationOf(bin), name, olr, overload.clock.now());
    }
    return bin;
  }

  /** A peer that may have no reports is treated as one without DOIC, so an agent reacts in its place. */
  receivedRequest(bin: Buffer): Buffer {
    return this.getsReports ? bin : withoutDoic(bin);
  }

  sendingAnswer(request: Buffer, answer: Buffer, origin: AnswerOrigin): Buffer {
    const { sent } = this.overload;
    // 5.1.2: no DOIC AVP goes to a node that did not announce it.
    if (!hasAvp(request, SUPPORTED_FEATURES)) return withoutDoic(answer);
    const busy = baseResultCodeOf(answer) === Result.TOO_BUSY;
    if (origin !== 'policy') sent.count(busy && origin === 'own');
    // The server beyond us, or our own handler, is the reporting node.
    if (hasAvp(answer, SUPPORTED_FEATURES)) return answer;
    const avps = [SELECTS_LOSS];
    for (const type of this.reportTypes) {
      const name = nameIn(answer, ORIGIN_AVP[type]);
      if (name === undefined) continue;
      const olr =
        origin === 'relayed'
          ? sent.aboutServer(applicationOf(request), type, name, busy)
          : sent.aboutUs(type, name);
      if (olr) avps.push(olr);
    }
    return withAvps(withoutAvp(answer, OLR), avps.length > 1 ? Buffer.concat(avps) : SELECTS_LOSS);
  }
}
