/** A peer as text, and what another thread or node makes of that text. */

import { X509Certificate } from 'node:crypto';
import { codecFor } from '../../dictionaries/codec/index.js';
import base from '../../dictionaries/generated/base.js';
import type { Capabilities } from '../model/capabilities.js';
import type { Peer } from '../model/identity.js';
import type { TransportOptions } from '../model/transport-options.js';
import { capabilitiesIn } from '../peer/examine.js';
import type { Application } from '../state/application.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { PeerTolerance } from '../state/tolerance.js';
import { TransportRuntime } from '../state/transport-runtime.js';
import { boundedKey } from '../util/bounded-key.js';
import {
  type Guarded,
  isBoolean,
  isCount,
  isName,
  isText,
  listWhere,
  optional,
  recordOf,
} from '../util/guards.js';
import { rulesFromText, rulesToText } from './rules-text.js';

/** What is known of a connection, whether it is here or elsewhere. */
export interface StandIn {
  readonly peer: Peer;
  readonly transport: TransportRuntime;
  readonly applications: readonly Application[];
  readonly tolerance: PeerTolerance | undefined;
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
  /** Stands for `strictMbit: 'known'`. A node that does not know this key needs a boolean above. */
  knownAvps: optional(isBoolean),
  tolerate: optional(isText),
  aliases: listWhere(isText),
  /** Each as a CER in base 64, so that the codec checks every value. */
  local: isText,
  remote: isText,
  address: optional(recordOf({ address: isText, port: optional(isCount) })),
  secure: isBoolean,
  certificate: optional(isText),
});

type Description = Guarded<typeof isDescription>;

const CER_RULES = base.messages.find(({ name }) => name === 'CER')?.rules ?? [];
const CER_CODES = base.avps
  .filter((avp) => CER_RULES.some(({ name }) => name === avp.name))
  .map(({ code }) => code);

/** What was tolerated in a CER or CEA is kept under `AVP`, and would be a fault again at the other end. */
function withoutFaults(capabilities: Capabilities): Capabilities {
  const groups = capabilities['Vendor-Specific-Application-Id'];
  return {
    ...capabilities,
    'Vendor-Specific-Application-Id': groups.map((group) => ({ ...group, AVP: undefined })),
    AVP: capabilities.AVP?.filter(
      ({ code, vendorId }) => vendorId !== undefined || !CER_CODES.includes(code),
    ),
  };
}

const descriptions = new WeakMap<Peer, string>();

export function descriptionOf({ peer, transport, applications, tolerance }: StandIn): string {
  const known = descriptions.get(peer);
  if (known !== undefined) return known;
  const asCer = (capabilities: Capabilities): string =>
    transport.baseCodec
      .encodeRequest('CER', withoutFaults(capabilities), transport.origin, 0, 0)
      .toString('base64');
  const description = JSON.stringify({
    ref: peer.ref,
    node: peer.node,
    transport: peer.transport.id,
    listens: peer.transport.type === 'listen',
    strictMbit: transport.settings.strictMbit !== false,
    knownAvps: transport.settings.strictMbit === 'known' || undefined,
    tolerate: tolerance && rulesToText(tolerance.rules),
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
    const { ref, aliases, address, secure, certificate, tolerate } = description;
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
      tolerance:
        tolerate === undefined
          ? transport.tolerances.of(peer)
          : transport.tolerances.adopt(rulesFromText(tolerate)),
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

  /** A handler takes its codecs and its Origin-Host from a transport, so a stand-in gets one that is never started. */
  private transportFor(
    { transport: id, listens, ...description }: Description,
    local: Capabilities,
  ): TransportRuntime {
    const { service, transports } = this;
    const capabilities = { 'Origin-Host': local['Origin-Host'], 'Origin-Realm': local['Origin-Realm'] };
    const strictMbit = description.knownAvps ? 'known' : description.strictMbit;
    const key = boundedKey(JSON.stringify([id, listens, strictMbit, capabilities]));
    const options: TransportOptions = {
      capabilities,
      strictMbit,
      ...(listens ? { listen: [] } : { connect: [] }),
    };
    const type = listens ? 'listen' : 'connect';
    const transport =
      transports.get(key) ??
      new TransportRuntime(
        service,
        { id, service: service.name, type, options, address: undefined },
        options,
      );
    if (transports.size >= CACHE_SIZE) transports.clear();
    transports.set(key, transport);
    return transport;
  }
}
