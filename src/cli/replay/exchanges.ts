/** Picks out of a capture the requests that its clients made, each once and with its answer. */
import { identityKey } from '../../../actors/model/identity.js';
import { boundedKey } from '../../../actors/util/bounded-key.js';
import { clip } from '../../../actors/util/log.js';
import { Recent } from '../../../actors/util/recent.js';
import { Ring } from '../../../actors/util/ring.js';
import { findText } from '../../../dictionaries/codec/scan.js';
import { AvpCode } from '../../../dictionaries/codec/wire.js';
import type { Header } from '../../../dictionaries/packet.js';
import type { CapturedMessage, CaptureEvent, CaptureProblem } from '../../capture/events.js';
import { Pairing } from '../../capture/pairing.js';
import { SubscriberFollower, sessionOf } from '../../capture/subscriber.js';
import { Counts } from '../load-report.js';
import { avpsIn, baseCodeOf, numberIn, type RawAvp } from './raw-avps.js';

/** A captured request, and the answer that its client got. */
export interface Exchange {
  readonly frame: number;
  readonly header: Header;
  readonly request: Buffer;
  readonly session: string | undefined;
  /** Its Origin-Host in lower case, or '' if it has none. */
  readonly client: string;
  answer: Buffer | undefined;
}

/** Which requests are wanted. By default, all that clients made. */
export interface Selection {
  readonly client?: readonly string[] | undefined;
  readonly session?: readonly string[] | undefined;
  readonly subscriber?: readonly string[] | undefined;
}

const LeftOut = {
  connection: 'CER, DWR or DPR',
  copy: 'seen before: retransmitted, or passed on by an agent',
  server: (host: string) => `from the server ${clip(host)} (name it with --client to replay those)`,
  broken: 'with a wrong AVP Length',
  unwanted: 'not selected',
} as const;

const CONNECTION_COMMANDS = [257, 280, 282];
/** RAR and ASR; Cx's RTR and PPR; Sh's PNR; S6a's CLR, IDR, DSR and RSR; Sy's SNR. */
const SERVER_COMMANDS = [258, 274, 304, 305, 309, 317, 319, 320, 322, 8388636];
const [CC_REQUEST_NUMBER, ACCOUNTING_RECORD_NUMBER] = [415, 485];

/** Exchanges come out in order, so one without an answer holds up the rest. Past any of these it is given up. */
const LONGEST_WAIT = 120_000;
const MOST_HELD = 50_000;
const MOST_BYTES_HELD = 32 * 1024 * 1024;
/** How many requests are remembered to know their copies by, and how many hosts' roles. */
const MOST_REMEMBERED = 50_000;

/** The first sighting of a request. */
interface Original {
  /** Dropped once it is passed on, as the tables that know this record keep it for longer. */
  exchange: Exchange | undefined;
  readonly time: number;
  readonly connection: number;
  readonly hops: number;
  /** Whether the client has had an answer that it would not try again after. */
  isSettled: boolean;
}

interface Sighting {
  readonly original: Original;
  /** False beyond an agent, whose answer to the client may be another. */
  readonly isAtClient: boolean;
}

const hostOf = (bin: Buffer): string => identityKey(findText(bin, AvpCode.originHost) ?? '');
const roleKey = ({ applicationId }: Header, host: string): string => boundedKey(`${applicationId} ${host}`);

export class Exchanges {
  /** How many requests were left out, by reason. */
  readonly leftOut = new Counts();
  readonly #held = new Ring<Original>();
  readonly #pairing = new Pairing<Sighting>();
  readonly #byEndToEnd = new Recent<string, Original>(MOST_REMEMBERED);
  readonly #byNumber = new Recent<string, Original>(MOST_REMEMBERED);
  /** By application and host: whether it first made a request or answered one. */
  readonly #roles = new Recent<string, 'client' | 'server'>(MOST_REMEMBERED);
  readonly #clients: readonly string[] | undefined;
  readonly #followers: readonly SubscriberFollower[] | undefined;
  #bytesHeld = 0;

  constructor(
    private readonly selection: Selection,
    private readonly onProblem: (problem: CaptureProblem) => void = () => {},
  ) {
    this.#clients = selection.client?.map(identityKey);
    this.#followers = selection.subscriber?.map((each) => new SubscriberFollower(each));
  }

  /** In the order of the requests. */
  async *read(batches: AsyncIterable<CaptureEvent[]>): AsyncGenerator<Exchange, void> {
    for await (const events of batches) {
      for (const event of events) {
        if (event.type === 'problem') this.onProblem(event);
        else if (event.header.isRequest) this.#request(event);
        else this.#answer(event);
      }
      const now = events.at(-1)?.time;
      if (now !== undefined) yield* this.#release(now);
    }
    yield* this.#release(Number.POSITIVE_INFINITY);
  }

  *#release(now: number): Generator<Exchange> {
    for (let oldest = this.#held.oldest; oldest?.exchange; oldest = this.#held.oldest) {
      const isFull = this.#held.size > MOST_HELD || this.#bytesHeld > MOST_BYTES_HELD;
      if (!oldest.isSettled && !isFull && now - oldest.time < LONGEST_WAIT) return;
      const { exchange } = oldest;
      this.#held.delete(oldest);
      this.#bytesHeld -= exchange.request.length + (exchange.answer?.length ?? 0);
      oldest.exchange = undefined;
      yield exchange;
    }
  }

  #request(message: CapturedMessage): void {
    const { frame, header, bin, time, connection } = message;
    if (CONNECTION_COMMANDS.includes(header.commandCode)) return this.leftOut.add(LeftOut.connection);
    const avps = avpsIn(bin);
    if (!avps) return this.leftOut.add(LeftOut.broken);
    const exchange = {
      frame,
      header,
      request: bin,
      session: sessionOf(bin),
      client: hostOf(bin),
      answer: undefined,
    };
    const hops = avps.filter((avp) => baseCodeOf(avp) === AvpCode.routeRecord).length;
    const [idKey, numberKey] = keysOf(exchange, avps);

    const earlier = this.#originalOf(message, idKey, numberKey);
    if (earlier) {
      const isAtClient =
        hops <= earlier.hops && (header.isRetransmitted || connection === earlier.connection);
      this.#pairing.request(message, { original: earlier, isAtClient });
      return this.leftOut.add(LeftOut.copy);
    }
    const reason = this.#reasonToLeaveOut(exchange);
    if (reason) return this.leftOut.add(reason);
    const original: Original = { exchange, time, connection, hops, isSettled: false };
    this.#byEndToEnd.set(idKey, original);
    if (numberKey) this.#byNumber.set(numberKey, original);
    this.#pairing.request(message, { original, isAtClient: true });
    this.#held.add(original);
    this.#bytesHeld += bin.length;
  }

  #originalOf({ header, connection }: CapturedMessage, idKey: string, numberKey: string | undefined) {
    const sameId = this.#byEndToEnd.get(idKey);
    // Some test tools give all their requests one identifier, but they wait for each answer.
    if (sameId && (header.isRetransmitted || !sameId.isSettled || connection !== sameId.connection))
      return sameId;
    // A proxy that gives a request a new End-to-End id still passes it on before it answers.
    const sameNumber = numberKey === undefined ? undefined : this.#byNumber.get(numberKey);
    const isPassedOn = sameNumber?.exchange && !sameNumber.isSettled && connection !== sameNumber.connection;
    return isPassedOn ? sameNumber : undefined;
  }

  #reasonToLeaveOut({ header, request, session, client }: Exchange): string | undefined {
    const role = roleKey(header, client);
    if (!this.#clients) {
      if (SERVER_COMMANDS.includes(header.commandCode) || this.#roles.get(role) === 'server')
        return LeftOut.server(client);
      this.#roles.set(role, 'client');
    }
    const isWanted =
      (this.#followers?.some((each) => each.follows(request)) ?? true) &&
      (this.#clients?.includes(client) ?? true) &&
      (this.selection.session?.includes(session ?? '') ?? true);
    return isWanted ? undefined : LeftOut.unwanted;
  }

  #answer(message: CapturedMessage): void {
    const sighting = this.#pairing.answer(message);
    if (!sighting) return;
    const { original, isAtClient } = sighting;
    const { header, bin } = message;
    const role = roleKey(header, hostOf(bin));
    if (!this.#roles.get(role)) this.#roles.set(role, 'server');
    if (!original.exchange || original.isSettled) return;
    this.#bytesHeld += bin.length - (original.exchange.answer?.length ?? 0);
    original.exchange.answer = bin;
    // After a protocol error, such as TOO_BUSY, a client may send the same request elsewhere.
    original.isSettled = isAtClient && !header.isError;
  }
}

/** What a copy shares with its original: the End-to-End id (RFC 6733 3), and its place in its session. */
function keysOf(
  { header, session, client }: Exchange,
  avps: readonly RawAvp[],
): [string, string | undefined] {
  const number = numberIn(avps, CC_REQUEST_NUMBER) ?? numberIn(avps, ACCOUNTING_RECORD_NUMBER);
  // An agent that hides a network changes Origin-Host, so the session comes first.
  const key = boundedKey(`${header.commandCode} ${number ?? ''} ${session ?? client}`);
  return [`${header.endToEndId} ${key}`, session === undefined ? undefined : key];
}
