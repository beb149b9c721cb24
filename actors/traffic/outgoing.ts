import { isDeepStrictEqual } from 'node:util';
import {
  type Codec,
  checkHeader,
  encodeRaw,
  hasChanges,
  type Origin,
  patchHeader,
  type Routing,
  readHeader,
  scanRouting,
  withChanges,
  withRouteRecord,
} from '../../dictionaries/codec/index.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { AvpChanges, AvpInput, Header, Packet } from '../../dictionaries/packet.js';
import { didYouMean } from '../../dictionaries/suggest.js';
import type { Destination, OutgoingRequest } from '../model/callbacks.js';
import type { Edit } from '../model/edit.js';
import { identityKey } from '../model/identity.js';
import type { Application } from '../state/application.js';
import type { IdentifierSource } from '../state/identifiers.js';
import { quote } from '../util/log.js';
import { overlay } from '../util/merge.js';
import { snapshot } from '../util/snapshot.js';
import { checkEdit, newBytesIn } from './edits.js';

const PROXIABLE = 0x40;
const NO_ROUTE: readonly string[] = Object.freeze([]);
const NO_CHANGES: readonly AvpChanges[] = [];

/** A request as it is now meant to be sent. Callbacks get this object, and their edits change it. */
export class Outgoing implements OutgoingRequest {
  /** Without what each send applies: the `set`, `remove` and `add`, and a relay's Route-Record. */
  bin: Buffer | undefined = undefined;
  transportData: unknown = undefined;
  #proxyEvalPacket: Edit['evalPacket'];
  #avps: readonly AvpInput[] | undefined;
  /** Those of `prepareRequest`, then those of each `prepareRetransmit`. */
  #changes = NO_CHANGES;
  readonly #ownId: number;
  #relayed: { readonly packet: Packet; readonly via: string } | undefined;

  private constructor(
    readonly name: string | undefined,
    public header: Header,
    public msg: object | undefined,
    ownId = header.hopByHopId,
  ) {
    this.#ownId = ownId;
  }

  static named(
    identifiers: IdentifierSource,
    { codec, id }: Application,
    name: string,
    msg: object,
  ): Outgoing {
    const { code = 0, flags } = codec.requestNamed(name) ?? unknownRequest(codec, name);
    const identifier = identifiers.next();
    const header = {
      version: 1,
      length: 0,
      commandCode: code,
      applicationId: id,
      hopByHopId: identifier,
      endToEndId: identifier,
      isRequest: true,
      isProxiable: (flags & PROXIABLE) !== 0,
      isError: false,
      isRetransmitted: false,
    };
    return new Outgoing(name, header, msg);
  }

  static raw(
    identifiers: IdentifierSource,
    { codec }: Application,
    header: Partial<Header>,
    avps: readonly AvpInput[],
  ): Outgoing {
    const identifier = identifiers.next();
    const defaults: Partial<Header> = { isRequest: true, hopByHopId: identifier, endToEndId: identifier };
    const bin = encodeRaw(overlay(defaults, header), avps, codec);
    const request = new Outgoing(codec.decode(bin).name, readHeader(bin), undefined, identifier);
    request.bin = bin;
    request.#avps = avps;
    return request;
  }

  /** @param via The Origin-Host of the peer that sent it. */
  static relayed(identifiers: IdentifierSource, packet: Packet, via: string): Outgoing {
    const header = readHeader(packet.bin);
    header.hopByHopId = identifiers.next();
    const request = new Outgoing(packet.name, header, packet.msg);
    request.bin = packet.bin;
    request.#relayed = { packet, via };
    return request;
  }

  /** @internal A proxy's `evalPacket`, which sees every send. */
  get proxyEvalPacket(): Edit['evalPacket'] {
    return this.#proxyEvalPacket;
  }

  /** @internal */
  set proxyEvalPacket(proxyEvalPacket: Edit['evalPacket']) {
    this.#proxyEvalPacket = proxyEvalPacket;
  }

  /** @internal */
  get isRelayed(): boolean {
    return this.#relayed !== undefined;
  }

  /** @internal Whether the user replaced the Hop-by-Hop Identifier. */
  get hasChosenId(): boolean {
    return this.header.hopByHopId !== this.#ownId;
  }

  /** @internal `set`, `remove` and `add` from `prepareRequest` are for one peer, so they go when it is called for the next. */
  dropChanges(): void {
    this.#changes = NO_CHANGES;
  }

  get avps(): readonly AvpInput[] | undefined {
    const packet = this.#relayed?.packet;
    return packet && this.bin === packet.bin ? packet.avps : this.#avps;
  }

  /** @internal */
  edit(edit: Edit, codec: Codec): void {
    checkEdit(edit);
    // A relayed request that comes back as it was keeps its bytes.
    const untouched = edit === this && this.#relayed !== undefined;
    const bytes = newBytesIn(edit, this);
    if (bytes) {
      this.bin = bytes;
      // A later callback that builds on `msg` must not bring back what these bytes left out.
      this.msg = codec.decode(bytes).msg;
      this.#avps = undefined;
    } else if (!untouched && (edit.msg !== undefined || edit.avps !== undefined)) {
      this.#avps = edit.msg === undefined ? edit.avps : undefined;
      this.msg = edit.msg;
      this.bin = undefined;
    }
    if (hasChanges(edit)) this.addChanges(edit);
    if (edit.header) {
      checkHeader(edit.header);
      const { commandCode, applicationId } = this.header;
      this.header = overlay(this.header, edit.header, { commandCode, applicationId });
    }
    if ('transportData' in edit) this.transportData = edit.transportData;
  }

  /** @internal Bytes for one send. They are never the bytes of an earlier send, which a transport may still hold. */
  encode(codec: Codec, origin: Origin): Buffer {
    const earlier = this.bin;
    this.bin ??= this.build(codec, origin);
    let { bin } = this;
    for (const changes of this.#changes) bin = withChanges(bin, changes, codec.context);
    if (this.#relayed) bin = withRouteRecord(bin, this.#relayed.via);
    else if (earlier && this.#changes.length === 0) bin = this.bin = Buffer.from(earlier);
    patchHeader(bin, this.header);
    this.header.length = bin.length;
    return bin;
  }

  /** @internal A relayed request has been scanned for its routing AVPs already, and passes them in. */
  destination(codec: Codec, routingAvps?: Routing): Destination {
    const { msg, header } = this;
    const relayed = this.#relayed;
    const found =
      routingAvps ?? (msg ? undefined : scanRouting(this.bin ?? encodeRaw(header, this.#avps ?? [], codec)));
    return {
      applicationId: header.applicationId,
      host: keyOf(found ? found.destinationHost : valueIn(msg, 'Destination-Host')),
      realm: keyOf(found ? found.destinationRealm : valueIn(msg, 'Destination-Realm')),
      routeRecords:
        routingAvps && relayed ? [...routingAvps.routeRecords, relayed.via].map(identityKey) : NO_ROUTE,
    };
  }

  /** One function often serves as both callbacks, so an AVP that is already added is not added again. */
  private addChanges({ set, remove, add, prepared }: AvpChanges): void {
    const earlier = this.#changes;
    const changes = snapshot({ set, remove, add, prepared });
    const isRepeated = (avp: AvpInput): boolean =>
      changes.add?.some((each) => isDeepStrictEqual(each, avp)) ?? false;
    this.#changes = [
      ...earlier.map((each) => ({
        ...each,
        add: each.add?.filter((avp) => !isRepeated(avp)),
        prepared: each.prepared === prepared ? undefined : each.prepared,
      })),
      changes,
    ];
  }

  private build(codec: Codec, origin: Origin): Buffer {
    const { name, msg, header } = this;
    if (this.#avps) return encodeRaw(header, this.#avps, codec);
    if (name !== undefined)
      return codec.encodeRequest(name, msg, origin, header.hopByHopId, header.endToEndId);
    throw new DiameterError(
      'encode',
      `Command ${header.commandCode} is not in the dictionary, so give avps, not msg`,
    );
  }
}

function unknownRequest({ dictionary }: Codec, name: string): never {
  const names = dictionary.messages.filter(({ flags }) => flags & 0x80).map((each) => each.name);
  const problem = `Dictionary ${dictionary.name} has no request named ${quote(String(name))}`;
  const hint = didYouMean(String(name), names) || `; it has ${names.join(', ') || 'none'}`;
  throw new DiameterError('encode', problem + hint);
}

/** `msg` may be an object, or a list of `[name, value]` pairs. */
export function valueIn(msg: unknown, name: string): unknown {
  if (Array.isArray(msg)) return msg.find((pair: unknown) => Array.isArray(pair) && pair[0] === name)?.[1];
  return typeof msg === 'object' && msg !== null ? Reflect.get(msg, name) : undefined;
}

function keyOf(value: unknown): string | undefined {
  if (typeof value === 'string') return identityKey(value) || undefined;
  if (Array.isArray(value)) return keyOf(value[0]);
  return value instanceof Uint8Array ? keyOf(Buffer.from(value).toString()) : undefined;
}
