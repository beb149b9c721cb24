/** A peer as text, and what another thread or node makes of that text. */
import { X509Certificate } from 'node:crypto';
import { codecFor } from '../../dictionaries/codec/index.js';
import base from '../../dictionaries/generated/base.js';
import {
  type Guarded,
  isBoolean,
  isCount,
  isName,
  isText,
  listWhere,
  optional,
  recordOf,
} from '../guards.js';
import type { Capabilities, Peer } from '../identity.js';
import { capabilitiesIn } from '../peer/examine.js';
import type { Application } from '../service/application.js';
import type { ServiceRuntime } from '../service/service-runtime.js';
import { TransportRuntime } from '../service/transport-runtime.js';

/** What is known of a connection, whether it is here or elsewhere. */
export interface StandIn {
  readonly peer: Peer;
  readonly transport: TransportRuntime;
  readonly applications: readonly Application[];
}

const AVP_UNSUPPORTED = 5001;
const CACHE_SIZE = 4096;
const CACHE_CHARACTERS = 16 * 2 ** 20;

const isDescription = recordOf({
  ref: isCount,
  node: optional(isName),
  transport: isCount,
  listens: isBoolean,
  strictMbit: isBoolean,
  aliases: listWhere(isText),
  /** Each as a CER in base 64, so that the codec checks every value. */
  local: isText,
  remote: isText,
  address: optional(recordOf({ address: isText, port: optional(isCount) })),
  secure: isBoolean,
  certificate: optional(isText),
});

type Description = Guarded<typeof isDescription>;

const descriptions = new WeakMap<Peer, string>();

export function descriptionOf({ peer, transport, applications }: StandIn): string {
  const known = descriptions.get(peer);
  if (known !== undefined) return known;
  const asCer = (capabilities: Capabilities): string =>
    transport.baseCodec.encodeRequest('CER', capabilities, transport.origin, 0, 0).toString('base64');
  const description = JSON.stringify({
    ref: peer.ref,
    node: peer.node,
    transport: peer.transport.id,
    listens: peer.transport.type === 'listen',
    strictMbit: transport.settings.strictMbit,
    aliases: applications.map(({ alias }) => alias),
    local: asCer(peer.local),
    remote: asCer(peer.remote),
    address: peer.address && { address: peer.address.address, port: peer.address.port },
    secure: peer.secure,
    certificate: peer.certificate?.raw.toString('base64'),
  } satisfies Description);
  descriptions.set(peer, description);
  return description;
}

/** Makes stand-ins for one service. Its caches are emptied when they are full. */
export class StandIns {
  private readonly recent = new Map<string, StandIn>();
  private characters = 0;
  private readonly transports = new Map<string, TransportRuntime>();

  constructor(private readonly service: ServiceRuntime) {}

  /** As `make`, for a description that comes with every request. */
  recall(text: string, node?: string): StandIn | undefined {
    const known = this.recent.get(text);
    if (known && (node === undefined || known.peer.node === node)) return known;
    const standIn = this.make(text, node);
    if (!standIn) return undefined;
    if (this.recent.size >= CACHE_SIZE || this.characters >= CACHE_CHARACTERS) {
      this.recent.clear();
      this.characters = 0;
    }
    this.recent.set(text, standIn);
    this.characters += text.length;
    return standIn;
  }

  /** Gives undefined if the description is faulty. */
  make(text: string, node: string | undefined): StandIn | undefined {
    try {
      const description: unknown = JSON.parse(text);
      return isDescription(description) ? this.build(description, node ?? description.node) : undefined;
    } catch {
      return undefined;
    }
  }

  private build(description: Description, node: string | undefined): StandIn | undefined {
    const { ref, aliases, address, secure, certificate } = description;
    const local = this.capabilitiesFrom(description.local);
    const remote = this.capabilitiesFrom(description.remote);
    if (!local || !remote) return undefined;
    const transport = this.transportFor(description, local);
    const peer: Peer = {
      ref,
      host: remote['Origin-Host'],
      realm: remote['Origin-Realm'],
      local,
      remote,
      transport: transport.ref,
      address,
      secure,
      certificate:
        certificate === undefined ? undefined : new X509Certificate(Buffer.from(certificate, 'base64')),
      node,
    };
    return {
      peer,
      transport,
      applications: transport.applications.filter(({ alias }) => aliases.includes(alias)),
    };
  }

  private capabilitiesFrom(base64: string): Capabilities | undefined {
    const { avpDictionaries } = this.service.options;
    const packet = codecFor(base, { strictMbit: false, avpDictionaries }).decode(
      Buffer.from(base64, 'base64'),
    );
    // The other side may have dictionaries that this one lacks.
    return packet.errors.every(({ code }) => code === AVP_UNSUPPORTED) ? capabilitiesIn(packet) : undefined;
  }

  /** One that never starts. It gives codecs, and the identity that the connection has. */
  private transportFor(
    { transport: id, listens, strictMbit }: Description,
    local: Capabilities,
  ): TransportRuntime {
    const { service, transports } = this;
    const capabilities = { 'Origin-Host': local['Origin-Host'], 'Origin-Realm': local['Origin-Realm'] };
    const key = JSON.stringify([id, listens, strictMbit, capabilities]);
    const transport =
      transports.get(key) ??
      new TransportRuntime(service, {
        id,
        service: service.name,
        type: listens ? 'listen' : 'connect',
        options: { capabilities, strictMbit, ...(listens ? { listen: [] } : { connect: [] }) },
        address: undefined,
      });
    if (transports.size >= CACHE_SIZE) transports.clear();
    transports.set(key, transport);
    return transport;
  }
}
