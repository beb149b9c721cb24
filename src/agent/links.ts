/** The file's listeners and peers, as transports that have not been added yet. */
import { isIP } from 'node:net';
import { type Transport, type TransportOptions, tcp } from '../index.js';
import { type Admission, admissionFor } from './admission.js';
import { capabilitiesFor } from './advertise.js';
import type { Certificates, Material, Security } from './certificates.js';
import { type Place, withoutOptionName } from './file/faults.js';
import type { AgentFile, ListenerEntry, PeerEntry } from './file/schema.js';
import type { Names } from './names.js';

export interface Link {
  /** All that cannot change while its connections stay up. A reload keeps the link that has the same identity. */
  readonly identity: string;
  /** The host that it dials, in lower case. A listener has none. */
  readonly peerHost: string | undefined;
  /** A listener's protocol and port, unless it takes any free one. */
  readonly port: string | undefined;
  readonly transport: Transport;
  readonly options: TransportOptions;
  readonly material: Material | undefined;
  readonly admission: Admission;
  readonly place: Place;
}

interface Sources {
  readonly file: AgentFile;
  readonly names: Names;
  readonly certificates: Certificates;
}

type Entry = ListenerEntry & Partial<PeerEntry>;

interface Socket {
  readonly protocol: 'tcp' | 'sctp';
  readonly hosts: string[];
  readonly port: number;
}

const [DIAMETER_PORT, TLS_PORT] = [3868, 5868];
const INBAND_TLS = 1;

function socketOf(entry: Entry, security: Security | undefined, place: Place): Socket | undefined {
  if (entry.tcp && entry.sctp) return place.at('sctp').reportKey('it also has tcp; make them two entries');
  const protocol = entry.tcp ? 'tcp' : 'sctp';
  const addresses = entry.tcp ? [entry.tcp] : entry.sctp;
  if (!addresses) return place.report('it has no address; add one, such as "tcp: 127.0.0.1:3868"');
  const ports = new Set(addresses.flatMap(({ port }) => port ?? []));
  const [port = security && !security.inband ? TLS_PORT : DIAMETER_PORT] = ports;
  if (ports.size > 1) return place.at('sctp').report('an association has one port; give them all the same');
  if (port === 0 && entry.host) return place.at(protocol).report("port 0 cannot be dialled; give the peer's");
  if (entry.sctp && security?.inband)
    return place.at('tls', 'inband').report('SCTP has no in-band TLS; remove it');
  const { localAddress = [] } = entry;
  if (localAddress.some((each) => !isIP(each)) || (entry.tcp && localAddress.length > 1))
    return place
      .at('localAddress')
      .report('it will not do; give one IP address for TCP, or several for SCTP');
  return { protocol, hosts: addresses.map(({ host }) => host), port };
}

async function transportOf({ protocol, hosts, port }: Socket, entry: Entry, security: Security | undefined) {
  const { localAddress } = entry;
  // A peer is often dialled by address, and its certificate names its host.
  const servername = entry.host && (security?.servername ?? entry.host);
  const tls = security && { ...security.material, ...(servername && { servername }) };
  if (protocol === 'sctp') return (await import('../sctp.js')).sctp({ host: hosts, port, localAddress, tls });
  const secured = security?.inband ? { inbandTls: tls } : { tls };
  return tcp({ host: hosts[0], port, localAddress: localAddress?.[0], ...secured });
}

async function linkOf(
  entry: Entry,
  { file, names, certificates }: Sources,
  place: Place,
): Promise<Link | undefined> {
  const security = certificates.securityOf(entry.tls, place.at('tls'));
  const socket = socketOf(entry, security, place);
  const capabilities = {
    ...(entry.advertise && capabilitiesFor(entry.advertise, names, place.at('advertise'))),
    ...(security?.inband && { 'Inband-Security-Id': [INBAND_TLS] }),
  };
  if (!socket) return undefined;
  const transport = await transportOf(socket, entry, security).catch((thrown: unknown) =>
    place.at(socket.protocol).report(`${withoutOptionName(thrown)}; correct the address`),
  );
  if (!transport) return undefined;
  const peerHost = entry.host?.toLowerCase();
  const role = peerHost ? { connect: transport, peerHost } : { listen: transport };
  const tls = security && { ...security, material: undefined };
  return {
    identity: JSON.stringify([peerHost, socket, entry.localAddress, tls, capabilities]),
    peerHost,
    port: peerHost || socket.port === 0 ? undefined : `${socket.protocol} ${socket.port}`,
    transport,
    options: { ...role, capabilities, verifyOriginHost: security?.verifyOriginHost ?? false },
    material: security?.material,
    admission: admissionFor({ accept: entry.accept ?? file.accept, peers: file.peers }),
    place: place.at(socket.protocol),
  };
}

export async function linksOf(sources: Sources, root: Place): Promise<Link[]> {
  const { file } = sources;
  const links: Link[] = [];
  for (const key of ['listen', 'peers'] as const) {
    for (const [index, entry] of (file[key] ?? []).entries()) {
      const place = root.at(key, index);
      const link = await linkOf(entry, sources, place);
      if (!link) continue;
      const { identity, peerHost } = link;
      if (links.some((each) => each.identity === identity))
        place.report('it repeats an earlier entry; remove it');
      else if (
        peerHost &&
        !file.connections?.severalPerHost &&
        links.some((each) => each.peerHost === peerHost)
      )
        place
          .at('host')
          .report('an earlier peer has this host; rename one, or set connections.severalPerHost');
      else links.push(link);
    }
  }
  return links;
}
