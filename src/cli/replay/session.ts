/** Sends the requests of one captured session as a new session, to a peer in another network. */
import { createHash, randomUUID } from 'node:crypto';
import { identityKey } from '../../../actors/model/identity.js';
import { findText } from '../../../dictionaries/codec/scan.js';
import { AvpCode } from '../../../dictionaries/codec/wire.js';
import type { Packet } from '../../../dictionaries/packet.js';
import type { Route } from './connections.js';
import type { Exchange } from './exchanges.js';
import { avpsIn, baseCodeOf, type RawAvp } from './raw-avps.js';

/** The destination to write into requests. By default it is the peer's. */
export interface Destination {
  readonly host: string | undefined;
  readonly realm: string | undefined;
  /** Leave what is not given as it was captured. */
  readonly keep: boolean;
}

/** A server issues State and Class, and expects its own back (RFC 6733 8.20, RFC 2865 5.24). */
const ISSUED = [24, 25];

/** A client need keep only this much of them (RFC 6733 8.20), which bounds what a peer can make a session hold. */
const MOST_ISSUED_BYTES = 4096;
const LONGEST_HOST = 255;

const RUN = randomUUID();

/** RFC 6733 8.8. It follows from the captured id, so no table has to last as long as the capture. */
function freshId(host: string, captured: string, copy: number): string {
  const digest = createHash('sha256').update(`${RUN} ${copy} ${captured}`).digest();
  return [host, digest.readUInt32BE(0), digest.readUInt32BE(4), ...captured.split(';').slice(3)].join(';');
}

export class ReplayedSession {
  /** The Session-Id in use, once a request with one has been sent. */
  id: string | undefined;
  #server: string | undefined;
  #issued: readonly RawAvp[] = [];

  /** @param copy Tells apart the sessions that a load test makes of one. */
  constructor(
    private readonly destination: Destination,
    private readonly copy = 0,
  ) {}

  /** Rejects with a `DiameterError` if no answer comes. */
  async send(
    route: Route,
    { header, session }: Pick<Exchange, 'header' | 'session'>,
    captured: readonly RawAvp[],
  ): Promise<Packet> {
    const { service, peer, options, onFailure } = route;
    if (session !== undefined) this.id ??= freshId(peer.local['Origin-Host'], session, this.copy);
    const { commandCode, applicationId, isProxiable } = header;
    const request = { header: { commandCode, isProxiable }, avps: this.#rewritten(captured, route) };
    const answer = await service.call(String(applicationId), request, options).catch(onFailure);
    if (!answer.header.isError) this.#learnFrom(answer.bin);
    return answer;
  }

  #learnFrom(answer: Buffer): void {
    const server = findText(answer, AvpCode.originHost);
    if (server && server.length <= LONGEST_HOST) this.#server = server;
    const issued = (avpsIn(answer) ?? []).filter((avp) => ISSUED.some((code) => code === baseCodeOf(avp)));
    const bytes = issued.reduce((sum, { data }) => sum + 8 + data.length, 0);
    if (bytes === 0 || bytes > MOST_ISSUED_BYTES) return;
    const older = this.#issued.filter(({ code }) => !issued.some((each) => each.code === code));
    this.#issued = [...older, ...issued.map((avp) => ({ ...avp, data: Buffer.from(avp.data) }))];
  }

  #rewritten(captured: readonly RawAvp[], route: Route): RawAvp[] {
    const avps: RawAvp[] = [];
    for (const avp of captured) {
      const code = baseCodeOf(avp);
      const issued = this.#issued.filter((each) => each.code === code);
      if (issued.length > 0) avps.push(...issued.filter((each) => !avps.includes(each)));
      else {
        const text = this.#textFor(code, route);
        if (text !== null) avps.push(text === undefined ? avp : { ...avp, data: Buffer.from(text) });
      }
    }
    return avps;
  }

  /** An AVP's new text: undefined to keep the AVP as it is, and null to drop it. */
  #textFor(code: number | undefined, { peer, isRelay }: Route): string | null | undefined {
    const { host, realm, keep } = this.destination;
    switch (code) {
      case AvpCode.sessionId:
        return this.id;
      case AvpCode.originHost:
        return peer.local['Origin-Host'];
      case AvpCode.originRealm:
        return peer.local['Origin-Realm'];
      case AvpCode.destinationRealm:
        return realm ?? (keep ? undefined : peer.realm);
      case AvpCode.destinationHost: {
        if (host !== undefined || keep) return host;
        // Which server lies beyond an agent is known only once it has answered.
        const isAgent = isRelay || identityKey(realm ?? peer.realm) !== identityKey(peer.realm);
        return this.#server ?? (isAgent ? null : peer.host);
      }
      // These tell of the captured path, and a Route-Record that names the peer would be a loop.
      case AvpCode.routeRecord:
      case AvpCode.proxyInfo:
        return null;
      default:
        return undefined;
    }
  }
}
