/** One connection to the peer for each client of the capture. */

import { resultCodeOf } from '../../../dictionaries/codec/scan.js';
import { AvpCode, RELAY_APPLICATION } from '../../../dictionaries/codec/wire.js';
import base from '../../../dictionaries/generated/base.js';
import relay from '../../../dictionaries/generated/relay.js';
import { type ApplicationOptions, type Dictionary, type Packet, type Peer, reply } from '../../index.js';
import { type Connection, ConnectionFailure, type Dialler } from '../client.js';
import { CommandError, Exit } from '../command.js';
import type { CapturedClient, Cast } from './cast.js';
import type { Exchange } from './exchanges.js';
import { avpsIn, baseCodeOf } from './raw-avps.js';

const NO_COMMON_APPLICATION = 5010;
const AUTH_SESSION_STATE = 277;
const ECHOED = [
  AvpCode.sessionId,
  AvpCode.vendorSpecificApplicationId,
  AUTH_SESSION_STATE,
  AvpCode.proxyInfo,
];

/** Requests go as bytes and answers are judged against the capture, so the stack needs no grammar. */
const bareDictionary = (id: number): Dictionary =>
  id === 0 ? base : { format: 1, name: `application ${id}`, id, avps: [], messages: [] };

function advertisedBy({ remote }: Peer): Set<number | undefined> {
  const ids = [remote, ...(remote['Vendor-Specific-Application-Id'] ?? [])].flatMap((each) => [
    each['Auth-Application-Id'],
    each['Acct-Application-Id'],
  ]);
  return new Set([0, ...ids.flat()]);
}

function capabilitiesOf({ identity, applications }: CapturedClient, cast: Cast) {
  const ids: Record<`${'Auth' | 'Acct'}-Application-Id`, number[]> = {
    'Auth-Application-Id': [],
    'Acct-Application-Id': [],
  };
  const vendorSpecific = [];
  const vendors = new Set<number>();
  for (const [id, { advertisement }] of cast.applications) {
    if (id === 0 || !applications.has(id)) continue;
    const name = advertisement.kind === 'acct' ? 'Acct-Application-Id' : 'Auth-Application-Id';
    if (advertisement.vendorId === undefined) ids[name].push(id);
    else vendorSpecific.push({ 'Vendor-Id': advertisement.vendorId, [name]: id });
    for (const vendor of advertisement.supportedVendors) vendors.add(vendor);
  }
  // A relay has an application in common with every peer.
  if (hasOnlyBase(applications)) ids['Auth-Application-Id'].push(RELAY_APPLICATION);
  return {
    ...identity,
    ...ids,
    'Vendor-Specific-Application-Id': vendorSpecific,
    'Supported-Vendor-Id': [...vendors],
  };
}

const hasOnlyBase = (applications: ReadonlyMap<number, number>): boolean =>
  applications.size === 1 && applications.has(0);

/** A connection on which a request can go. */
export interface Route extends Connection {
  readonly isRelay: boolean;
}

export class Connections {
  /** How many requests the peer made. Each was answered with 2001. */
  requestsFromPeer = 0;
  readonly #byClient = new Map<CapturedClient, Route & { advertised: Set<number | undefined> }>();

  private constructor(private readonly cast: Cast) {}

  /** A capture of a whole network has clients of other servers too, so those are passed over. */
  static async open(dialler: Dialler, cast: Cast): Promise<Connections> {
    const connections = new Connections(cast);
    let refusal: unknown;
    for (const [index, client] of cast.clients.entries()) {
      try {
        await connections.#connect(dialler, `replay-${index}`, client);
      } catch (thrown) {
        if (!(thrown instanceof ConnectionFailure)) throw thrown;
        refusal = new CommandError(
          `${thrown.message}, as ${client.identity['Origin-Host']}`,
          Exit.unreachable,
        );
        if (!thrown.cea || resultCodeOf(thrown.cea.bin) !== NO_COMMON_APPLICATION) throw refusal;
      }
    }
    const isOfUse = (client: CapturedClient): boolean =>
      [...client.applications.keys()].some((id) => connections.#route(client, id));
    if (!cast.clients.some(isOfUse))
      throw refusal ?? new CommandError("the peer has none of the capture's applications", Exit.unreachable);
    return connections;
  }

  /** Undefined if the peer does not have the request's application. */
  routeFor(exchange: Pick<Exchange, 'client' | 'request' | 'header'>): Route | undefined {
    return this.#route(this.cast.clientOf(exchange), exchange.header.applicationId);
  }

  /** How many requests there are of each application that the peer does not have. */
  unsupported(): Map<number, number> {
    const counts = new Map<number, number>();
    for (const client of this.cast.clients)
      for (const [id, count] of client.applications)
        if (!this.#route(client, id)) counts.set(id, (counts.get(id) ?? 0) + count);
    return counts;
  }

  #route(client: CapturedClient, applicationId: number): Route | undefined {
    const route = this.#byClient.get(client);
    return route?.isRelay || route?.advertised.has(applicationId) ? route : undefined;
  }

  async #connect(dialler: Dialler, name: string, client: CapturedClient): Promise<void> {
    const applications: Record<string, ApplicationOptions> = hasOnlyBase(client.applications)
      ? { any: { dictionary: relay } }
      : {};
    for (const id of client.applications.keys()) {
      applications[id] = {
        dictionary: bareDictionary(id),
        answerErrors: 'callback',
        requestErrors: 'callback',
        handleRequest: (request: Packet) => this.#agreeTo(request, client),
      };
    }
    const connection = await dialler.connect(name, {
      capabilities: capabilitiesOf(client, this.cast),
      applications,
    });
    const advertised = advertisedBy(connection.peer);
    this.#byClient.set(client, { ...connection, advertised, isRelay: advertised.has(RELAY_APPLICATION) });
  }

  /** A server whose RAR or CLR fails may end the session, or hold back the answer that we wait for. */
  #agreeTo({ bin }: Packet, { identity }: CapturedClient) {
    this.requestsFromPeer++;
    const echoed = (avpsIn(bin) ?? []).filter((avp) => ECHOED.some((code) => code === baseCodeOf(avp)));
    const own = Object.entries({ 'Result-Code': 2001, ...identity }).map(([name, value]) => ({
      name,
      value,
    }));
    return reply({ avps: [...echoed, ...own] }, { errors: false });
  }
}
