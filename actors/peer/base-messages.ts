import { toleratedIn } from '../../dictionaries/codec/index.js';
import type { DecodeError, Packet } from '../../dictionaries/packet.js';
import type { CommandCounters, Counters } from '../model/counters.js';
import type { Received } from '../model/messages.js';
import { COMMON_APPLICATION, isProtocolError, Result } from '../model/wire.js';
import type { Channel } from '../state/channel.js';
import type { IdentifierSource } from '../state/identifiers.js';
import type { PeerTolerance } from '../state/tolerance.js';
import type { TransportRuntime } from '../state/transport-runtime.js';

/** RFC 3588 allowed several Vendor-Ids in one Vendor-Specific-Application-Id, and peers still send them. */
function isTolerated({ code, path }: DecodeError): boolean {
  return (
    code === Result.AVP_OCCURS_TOO_MANY_TIMES && path.join() === 'Vendor-Specific-Application-Id,Vendor-Id'
  );
}

/** The first error in a CER, CEA, DWR or DPR that matters. */
export const faultIn = (packet: Packet): DecodeError | undefined =>
  packet.errors.find((each) => !isTolerated(each));

/** Sends, decodes and counts the messages that the stack exchanges itself: CER, DWR, DPR and their answers. */
export class BaseMessages {
  constructor(
    private readonly identifiers: IdentifierSource,
    private readonly transport: TransportRuntime,
    private readonly channel: Channel,
    private readonly counters: Counters,
  ) {}

  decode({ message, transportData }: Received, tolerance: PeerTolerance | undefined): Packet {
    const packet = this.transport.baseCodec.decode(message, transportData, tolerance?.compiled);
    const row = this.rowOf(packet.header.commandCode);
    if (packet.header.isRequest) row.requestsReceived++;
    else row.answerReceived(message);
    if (faultIn(packet)) row.errors++;
    if (toleratedIn(packet).length > 0) row.tolerated++;
    return packet;
  }

  /** Returns the request's Hop-by-Hop Identifier. */
  request(name: 'CER' | 'DWR' | 'DPR', msg: object): number {
    const { baseCodec, origin } = this.transport;
    const id = this.identifiers.next();
    this.channel.send(baseCodec.encodeRequest(name, msg, origin, id, id));
    this.rowOf(baseCodec.requestNamed(name)?.code).requestsSent++;
    return id;
  }

  /** A protocol error goes as an `answer-message`; anything else as the command's own answer. */
  answer(request: Packet, name: 'CEA' | 'DWA' | 'DPA', msg: object, outcome: DecodeError | number): void {
    const { baseCodec: codec, origin } = this.transport;
    const code = typeof outcome === 'number' ? outcome : outcome.code;
    let bin: Buffer;
    if (isProtocolError(code)) bin = codec.encodeError(request, origin, code);
    else if (typeof outcome !== 'number') bin = codec.encodeFailure(request, name, msg, origin, outcome);
    else bin = codec.encodeAnswer(request, name, { ...msg, 'Result-Code': code }, origin);
    this.channel.send(bin, request.transportData);
    this.rowOf(request.header.commandCode).answerSent(bin);
  }

  private rowOf(commandCode: number | undefined): CommandCounters {
    return this.counters.of(COMMON_APPLICATION, commandCode);
  }
}
