/** Turns what a node's connections send and receive into what crossed each wire. */
import { createHash } from 'node:crypto';
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { identityKey } from '../../actors/model/identity.js';
import type { Endpoint } from '../../actors/model/transport.js';
import { CAPABILITIES_EXCHANGE, commandOf, HEADER_BYTES } from '../../actors/model/wire.js';
import type { Channel } from '../../actors/state/channel.js';
import { plainAddress, showEndpoint } from '../../actors/transport/addresses.js';
import { clip, printable } from '../../actors/util/log.js';
import { Recent } from '../../actors/util/recent.js';
import { AvpCode, findText } from '../../dictionaries/codec/index.js';
import type { Link } from '../capture/write.js';
import type { Sighting } from './trace.js';

/** How many sent messages are remembered, in case another service of the node receives them. */
const MOST_SENT = 10_000;
const LONGEST_HOST = 255;

export interface Crossing {
  /** A message between two services of one node is seen twice. Both sightings give the same id. */
  readonly id: string;
  /** Whether this is the second of those. */
  readonly repeated: boolean;
  readonly link: Link;
  readonly fromDialler: boolean;
  /** Origin-Hosts, in lower case. */
  readonly from: string;
  readonly to: string;
}

interface End {
  readonly host: string;
  readonly endpoint: Endpoint | undefined;
}

const dials = ({ peer }: Sighting): boolean => peer.transport.ref.type === 'connect';

/** Until capabilities are exchanged a peer has no name, but its CER or CEA gives one. */
function remoteHostOf({ peer, received, bin }: Sighting): string {
  const said = peer.name ?? (received ? findText(bin, AvpCode.originHost) : undefined);
  const host = said ?? peer.watchdog.behaviour.name ?? peer.transport.settings.peerHost ?? 'a peer';
  return identityKey(clip(host, LONGEST_HOST));
}

const ipOf = ({ endpoint }: End): number[] | undefined =>
  endpoint && isIP(endpoint.address) ? ipaddr.parse(plainAddress(endpoint.address)).toByteArray() : undefined;

/** For a connection without IP, an address from the range kept for tests (RFC 2544), the same for one host. */
const madeUpIp = ({ host }: End): number[] => [
  198,
  18,
  ...createHash('sha256').update(host).digest().subarray(0, 2),
];

const endText = ({ host, endpoint }: End): string =>
  endpoint ? `${host} (${clip(showEndpoint(endpoint))})` : host;

function linkOf(sighting: Sighting, remoteHost: string): Link {
  const { channel, transport, opened, self } = sighting.peer;
  const { local, remote, secure } = channel.connected ?? {};
  const ours = { host: transport.hostKey, endpoint: local };
  const theirs = { host: remoteHost, endpoint: remote };
  const [dialler, listener] = dials(sighting) ? [ours, theirs] : [theirs, ours];
  const [from, to] = [ipOf(dialler), ipOf(listener)];
  const isReal = from && to && from.length === to.length;
  const tls = secure || opened?.connection.peer.secure ? ', with TLS' : '';
  return {
    id: (channel.actor ?? self).id,
    dialler: { ip: isReal ? from : madeUpIp(dialler), port: (dialler.endpoint?.port ?? 0) & 0xffff },
    listener: { ip: isReal ? to : madeUpIp(listener) },
    description: printable(
      `${endText(dialler)} dialled ${endText(listener)} over ${clip(channel.name)}${tls}`,
    ),
  };
}

/** The same at both ends of a connection. Whoever sends a CER or CEA may not yet know to whom. */
function signatureOf(bin: Buffer, from: string, to: string): string {
  const receiver = commandOf(bin) === CAPABILITIES_EXCHANGE ? '' : to;
  return `${bin.toString('latin1', 0, HEADER_BYTES)} ${from} ${receiver}`;
}

export class Crossings {
  private readonly links = new WeakMap<Channel, Link>();
  /** By signature. */
  private readonly sent = new Recent<string, Crossing | undefined>(MOST_SENT);

  of(sighting: Sighting): Crossing {
    const { actor, peer, received, bin } = sighting;
    const { channel, transport } = peer;
    const remote = remoteHostOf(sighting);
    const [from, to] = received ? [remote, transport.hostKey] : [transport.hostKey, remote];
    const fromDialler = dials(sighting) !== received;
    const signature = signatureOf(bin, from, to);
    const known = this.links.get(channel);
    const twin = received ? this.sent.get(signature) : undefined;
    if (twin?.fromDialler === fromDialler) {
      this.sent.set(signature, undefined);
      // Each end has a link of its own if both sent before either received. They settle on one.
      if (!known || twin.link.id < known.id) this.links.set(channel, twin.link);
      return { ...twin, repeated: true };
    }
    const link = known ?? linkOf(sighting, remote);
    this.links.set(channel, link);
    const crossing = { id: `${actor.id} ${actor.handled}`, repeated: false, link, fromDialler, from, to };
    if (!received) this.sent.set(signature, crossing);
    return crossing;
  }
}
