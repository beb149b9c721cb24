/** Tracing of mailboxes, and of the Diameter messages that pass through them. */

import { applicationOf, COMMON_APPLICATION, HEADER_BYTES } from '../../actors/model/wire.js';
import { PeerActor } from '../../actors/peer/peer.js';
import type { Application } from '../../actors/state/application.js';
import { clip, hexId, printable } from '../../actors/util/log.js';
import { type Codec, codecFor, resultCodeOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Actor, ActorSystem, Message } from '../../supervision/index.js';
import type { Feed } from './feed.js';
import { identityOf } from './tree.js';
import type { ActorIdentity } from './types.js';

/** One message that an actor took from its mailbox. Only a Diameter message's content is shown. */
export interface TraceEntry extends ActorIdentity {
  type: 'message';
  /** Milliseconds since 1970. */
  time: number;
  /** The message's type, such as `diameter.recv` or `watchdog.timer`. */
  message: string;
  /** One line without AVP values, such as `<diameter, recv, CCR application=4 …>`. It is safe to print. */
  text: string;
  /** A copy of the Diameter message that it carries, if it carries one. */
  packet?: Packet | undefined;
}

/** @internal An entry with the codec that read its packet, which knows the labels of enumerated values. */
export type Traced = TraceEntry & { readonly [CODEC]?: Codec };
export const CODEC = Symbol('codec');

/** The connection whose wire this message crosses, if it crosses one. */
function peerOf(actor: Actor, { type }: Message): PeerActor | undefined {
  if (type !== 'diameter.recv' && type !== 'diameter.send') return undefined;
  const owner = type === 'diameter.recv' ? actor : actor.parent;
  return owner?.behaviour instanceof PeerActor ? owner.behaviour : undefined;
}

const bytesIn = (message: Message): Buffer | undefined =>
  'message' in message && Buffer.isBuffer(message.message) ? message.message : undefined;

/** @internal A Diameter message as a connection sends or receives it. `bin` is the stack's own, not a copy. */
export interface Sighting {
  readonly actor: Actor;
  readonly peer: PeerActor;
  readonly received: boolean;
  readonly bin: Buffer;
}

function sightingOf(actor: Actor, message: Message): Sighting | undefined {
  const peer = peerOf(actor, message);
  const bin = peer && bytesIn(message);
  return peer && bin && { actor, peer, received: message.type === 'diameter.recv', bin };
}

/** @internal A relay has no dictionary for what it carries, but another service of the node may. */
export function applicationFor({ service }: PeerActor, bin: Buffer): Application | undefined {
  const id = applicationOf(bin);
  for (const { applications } of [service, ...service.siblings]) {
    for (const application of applications.values()) {
      if (application.id === id && id !== COMMON_APPLICATION) return application;
    }
  }
  return undefined;
}

/** It finds the faults that the connection finds, but gives `msg` as an object whatever the service's format. */
function codecOf(peer: PeerActor, bin: Buffer): Codec {
  const { transport } = peer;
  const application = applicationFor(peer, bin);
  if (!application) return transport.baseCodec;
  if (peer.service.applications.get(application.alias) !== application) return application.codec;
  const { options } = transport.codecOf(application).context;
  return codecFor(application.dictionary, { ...options, decodeFormat: 'object', stringDecode: true });
}

/** Before a connection is open, only fixed rules apply: watching must not call the user's function. */
function decodeReceived({ opened, transport }: PeerActor, codec: Codec, bin: Buffer): Packet {
  const tolerance = (opened ? opened.connection.tolerance : transport.tolerances.fixed)?.compiled;
  return codec === transport.baseCodec
    ? codec.decode(bin, undefined, tolerance)
    : codec.decodeAnswer(bin, undefined, tolerance);
}

export const nameOf = ({ name, header }: Packet): string =>
  name ?? `${header.isRequest ? 'request' : 'answer'} ${header.commandCode}`;

function summaryOf(packet: Packet): string {
  const { header, bin } = packet;
  const result = header.isRequest ? undefined : resultCodeOf(bin);
  const outcome = result === undefined ? '' : ` result=${result}`;
  const ids = `application=${header.applicationId} hop-by-hop=${hexId(header.hopByHopId)}`;
  return `${nameOf(packet)}${outcome} ${ids} bytes=${bin.length}`;
}

function entryWith(actor: Actor, type: string, content?: string, packet?: Packet): TraceEntry {
  const text = printable(`<${type.replace('.', ', ')}${content ? `, ${content}` : ''}>`);
  const time = actor.system.clock.wallTime();
  return { type: 'message', time, ...identityOf(actor), message: type, text, packet };
}

/** @internal The entry keeps `copy`, which stands for the message's bytes. */
export function entryOf({ actor, peer, received, bin }: Sighting, copy: Buffer = Buffer.from(bin)): Traced {
  const type = received ? 'diameter.recv' : 'diameter.send';
  if (copy.length < HEADER_BYTES) return entryWith(actor, type, `bytes=${copy.length}`);
  const codec = codecOf(peer, copy);
  const packet = received ? decodeReceived(peer, codec, copy) : codec.decode(copy);
  return Object.defineProperty(entryWith(actor, type, summaryOf(packet), packet), CODEC, { value: codec });
}

/** @internal Fills `feed` with what `target` handles, until either ends. */
export function traceMailbox(
  target: Actor,
  feed: Feed<Traced>,
  describe: (sighting: Sighting) => Traced = entryOf,
): void {
  const received = (actor: Actor, message: Message): void => {
    if (actor !== target) return;
    const sighting = sightingOf(actor, message);
    if (sighting) feed.offer(() => describe(sighting), sighting.bin.length);
    else feed.offer(() => entryWith(actor, clip(String(message.type))));
  };
  feed.onEnd(target.system.observe({ received }));
  feed.onEnd(target.onExit(() => feed.end()));
}

/** @internal Fills `feed` with the chosen messages of every connection, until it ends. */
export function traceWire<T>(
  system: ActorSystem,
  feed: Feed<T>,
  chosen: (sighting: Sighting) => boolean,
  describe: (sighting: Sighting) => T | undefined,
): void {
  const received = (actor: Actor, message: Message): void => {
    const sighting = sightingOf(actor, message);
    if (sighting && chosen(sighting)) feed.offer(() => describe(sighting), sighting.bin.length);
  };
  feed.onEnd(system.observe({ received }));
}
