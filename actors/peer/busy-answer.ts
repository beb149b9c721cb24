import { AvpCode, HEADER_BYTES } from '../../dictionaries/codec/index.js';
import type { Received } from '../model/messages.js';
import { applicationOf, commandOf, Result } from '../model/wire.js';
import { avpBytes, endOfAvp, findAvp, hasAvp } from '../model/wire-avps.js';
import type { Connection } from '../state/connection.js';
import type { AnswerOrigin } from '../state/peer-doic.js';

const MANDATORY = 0x40;
const PROXIABLE = 0x40;
const ERROR = 0x20;
const RETRANSMITTED = 0x10;

/** Answers 3004 with no decode and no handler actor, since in overload most requests may get this. */
export class BusyAnswers {
  /** What follows the Session-Id in every one. */
  private readonly tail: Buffer;

  constructor(private readonly connection: Connection) {
    const { host, realm } = connection.origin;
    this.tail = Buffer.concat([
      avpBytes(AvpCode.originHost, Buffer.from(host), MANDATORY),
      avpBytes(AvpCode.originRealm, Buffer.from(realm), MANDATORY),
      avpBytes(AvpCode.resultCode, Result.TOO_BUSY, MANDATORY),
    ]);
  }

  /** Returns false, and sends nothing, if the answer needs the codec's care: for Proxy-Info, or for its size. */
  send({ message, transportData }: Received, origin: AnswerOrigin): boolean {
    const { connection, tail } = this;
    const start = findAvp(message, AvpCode.sessionId);
    const idBytes = start < 0 ? 0 : endOfAvp(message, start) - start;
    const length = HEADER_BYTES + idBytes + tail.length;
    if (length > connection.transport.settings.limits.maxErrorAnswerBytes) return false;
    if (start + idBytes > message.length || hasAvp(message, AvpCode.proxyInfo)) return false;
    const flags = message[4] ?? 0;
    const bin = Buffer.allocUnsafe(length);
    message.copy(bin, 0, 0, HEADER_BYTES);
    bin.writeUInt32BE(2 ** 24 + length, 0);
    bin[4] = (flags & PROXIABLE) | ERROR;
    if (start >= 0) {
      message.copy(bin, HEADER_BYTES, start, start + idBytes);
      bin[HEADER_BYTES + 4] = MANDATORY;
    }
    bin.set(tail, HEADER_BYTES + idBytes);
    connection.sendAnswer(
      connection.control?.doic?.sendingAnswer(message, bin, origin) ?? bin,
      transportData,
    );
    if (connection.service.countsTraffic) this.count(message, bin, (flags & RETRANSMITTED) !== 0);
    return true;
  }

  private count(request: Buffer, answer: Buffer, isRetransmitted: boolean): void {
    const { connection } = this;
    const application = connection.applicationFor(applicationOf(request));
    const command = commandOf(request);
    const isDefined = application && connection.codecOf(application).answerTo(command);
    const row = connection.counters.of(application?.id, isDefined ? command : undefined);
    row.requestsReceived++;
    if (isRetransmitted) row.retransmissionsReceived++;
    row.answerSent(answer);
  }
}
