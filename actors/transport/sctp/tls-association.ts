/** TLS over SCTP (RFC 3436): each pair of streams with one number carries a TLS connection of its own. */
import type { X509Certificate } from 'node:crypto';
import type { TransportCommand, TransportContext, TransportEvent } from '../../model/transport.js';
import { hasValidLength } from '../../model/wire.js';
import { isRecord } from '../../util/checks.js';
import { deriveContext } from '../derive-context.js';
import type { SentListener } from '../message-callback.js';
import { type Ends, StreamConnection, type StreamMessage } from '../stream-connection.js';
import type { Credentials } from '../tls-credentials.js';
import { Association, type AssociationMessage } from './association.js';
import type { SctpOptions } from './options.js';
import { RecordPipe } from './record-pipe.js';
import { chosenStream } from './sender.js';
import type { SctpSocket } from './socket.js';

export type TlsAssociationMessage =
  AssociationMessage | { type: 'sctp.stream'; stream: number; message: StreamMessage };

/** One pair of streams. */
interface Pair {
  readonly stream: number;
  readonly pipe: RecordPipe;
  readonly connection: StreamConnection;
  /** `ended` once nothing more will be read from it. */
  state: 'shakingHands' | 'secured' | 'ended';
  unsentBytes: number;
  partialBytes: number;
}

/** Stands between the stack and an {@link Association}, which carries the records. */
export class TlsAssociation {
  private readonly records: Association;
  private readonly streams: number;
  private readonly pairs = new Map<number, Pair>();
  /** Those that messages may be sent on, in the order of their handshakes. */
  private readonly secured: Pair[] = [];
  /** Those whose pipes can take no more. The association is not read meanwhile. */
  private readonly full = new Set<Pair>();
  private ends: Ends = { remote: { address: '' } };
  private certificate: X509Certificate | undefined = undefined;
  private received = 0;
  private turn = 0;
  private paused = false;
  private closing = false;
  /** Set once the association has ended. TLS may still have messages to give. */
  private lost: { cause: unknown } | undefined = undefined;

  /** @param host The name that a dialler requires in the peer's certificate. */
  constructor(
    private readonly self: TransportContext<TlsAssociationMessage>,
    private readonly socket: SctpSocket,
    private readonly options: SctpOptions,
    private readonly tls: { credentials: Credentials; host?: string },
    private readonly onSent: SentListener | undefined,
  ) {
    const { inboundStreams, outboundStreams } = socket.status();
    this.streams = Math.min(inboundStreams, outboundStreams);
    const below = deriveContext<AssociationMessage>(self, {
      toParent: (event) => {
        if (event.type === 'diameter.connected' && event.remote)
          this.ends = { ...event, remote: event.remote };
      },
      exit: (cause) => this.associationEnded(cause),
    });
    const recordSent: SentListener = (_, data) =>
      isRecord(data) && typeof data.done === 'function' && data.done();
    this.records = new Association(below, socket, options, recordSent, (bytes, stream) =>
      this.take(bytes, stream),
    );
    if (self.role === 'connect') this.open(0);
  }

  receive(message: TransportCommand | TlsAssociationMessage): void {
    switch (message.type) {
      case 'sctp.ready':
        return this.tellAssociation(message);
      case 'sctp.stream':
        return this.pairs.get(message.stream)?.connection.receive(message.message);
      case 'diameter.send':
        return this.pairFor(message.transportData)?.connection.receive(message);
      case 'diameter.pause':
      case 'diameter.resume':
        this.paused = message.type === 'diameter.pause';
        for (const { connection } of this.pairs.values()) connection.receive(message);
        return;
      case 'diameter.tls':
        return;
      case 'diameter.close':
        return this.close();
    }
  }

  /** Until a second message has come, nothing may overtake the CER or CEA (RFC 6733 2.1.1). */
  private pairFor(transportData: unknown): Pair | undefined {
    const { secured } = this;
    if (this.received < 2 || secured.length === 1) return secured[0];
    const chosen = chosenStream(transportData, this.streams);
    return secured.find(({ stream }) => stream === chosen) ?? secured[++this.turn % secured.length];
  }

  private tellAssociation(message: TransportCommand | AssociationMessage): void {
    if (!this.lost) this.records.receive(message);
  }

  /** A listener shakes hands on a pair only once the peer does, which may be never. */
  private take(bytes: Buffer, stream: number): void {
    if (stream >= this.streams)
      return this.self.exit(new Error(`The peer sent on SCTP stream ${stream}, which has no pair for TLS`));
    const pair = this.pairs.get(stream) ?? this.open(stream);
    // After its close_notify nothing reads a pipe, so it would stop the other pairs for good.
    if (pair.state === 'ended' || pair.pipe.push(Buffer.from(bytes))) return;
    this.full.add(pair);
    this.tellAssociation({ type: 'diameter.pause' });
  }

  private drained(pair: Pair): void {
    if (this.full.delete(pair) && this.full.size === 0) this.tellAssociation({ type: 'diameter.resume' });
  }

  private open(stream: number): Pair {
    const { self } = this;
    const pipe = new RecordPipe({
      send: self.guard((records, done) => this.sendRecords(stream, records, done)),
      drained: self.guard(() => this.drained(pair)),
    });
    pipe.once(
      'finish',
      self.guard(() => this.shutDownIfSent()),
    );
    const context = deriveContext<StreamMessage>(self, {
      send: (message) => self.send({ type: 'sctp.stream', stream, message }),
      after: (delay, message) => self.after(delay, { type: 'sctp.stream', stream, message }),
      toParent: (event) => this.hear(pair, event),
      holding: (bytes) => {
        pair.partialBytes = bytes;
        self.holding(this.total('partialBytes'));
      },
      exit: (cause) => this.pairEnded(pair, cause),
    });
    // SCTP repairs a loss in a second or more, which is no reason to give up on a message.
    const settings = { ...this.tls, fragmentTimer: Number.POSITIVE_INFINITY };
    const connection = new StreamConnection(context, pipe, settings, this.onSent);
    const pair: Pair = { stream, pipe, connection, state: 'shakingHands', unsentBytes: 0, partialBytes: 0 };
    this.pairs.set(stream, pair);
    if (this.paused) connection.receive({ type: 'diameter.pause' });
    connection.begin(this.ends);
    return pair;
  }

  private sendRecords(outstream: number, records: Buffer[], done: () => void): void {
    if (this.lost) return done();
    for (const message of records) {
      const transportData = { outstream, done: message === records.at(-1) ? done : undefined };
      this.tellAssociation({ type: 'diameter.send', message, transportData });
    }
  }

  private hear(pair: Pair, event: TransportEvent): void {
    const { parent } = this.self;
    switch (event.type) {
      case 'diameter.connected':
        return this.pairSecured(pair, event);
      case 'diameter.recv': {
        this.received++;
        // RFC 6733 2.1: what cannot be parsed ends in an ABORT, not a shutdown.
        if (!this.lost && !hasValidLength(event.message)) this.socket.abortOnClose();
        const transportData = this.options.packet === false ? undefined : { stream: pair.stream };
        return parent.send({ ...event, transportData });
      }
      case 'diameter.backlog':
        pair.unsentBytes = event.bytes;
        return parent.send({ type: 'diameter.backlog', bytes: this.total('unsentBytes') });
      case 'diameter.eof':
        return this.pairEnded(pair, undefined);
      default:
        return parent.send(event);
    }
  }

  private pairSecured(pair: Pair, event: Extract<TransportEvent, { type: 'diameter.connected' }>): void {
    const { self, secured } = this;
    // The stack examines only the first certificate.
    if (secured.length > 0 && event.certificate?.fingerprint256 !== this.certificate?.fingerprint256)
      return self.exit(new Error(`The peer gave another certificate on SCTP stream ${pair.stream}`));
    pair.state = 'secured';
    if (secured.push(pair) > 1) return;
    this.certificate = event.certificate;
    self.parent.send(event);
    if (self.role === 'accept' || this.lost) return;
    // freeDiameter reads no message until every pair has shaken hands.
    for (let stream = 0; stream < this.streams; stream++) if (!this.pairs.has(stream)) this.open(stream);
  }

  private pairEnded(pair: Pair, cause: unknown): void {
    const { self, lost } = this;
    if (cause !== undefined && !lost) return self.exit(cause);
    if (lost) lost.cause = cause ?? lost.cause;
    const wasOpen = pair.state !== 'ended';
    pair.state = 'ended';
    this.drained(pair);
    if (lost) this.exitIfRead();
    else if (wasOpen && this.secured.every(({ state }) => state === 'ended'))
      self.parent.send({ type: 'diameter.eof' });
  }

  private associationEnded(cause: unknown): void {
    this.lost = { cause };
    this.socket.close();
    for (const pair of this.pairs.values()) {
      pair.pipe.push(null);
      // Not at once: an alert that came last says why the handshake failed.
      setImmediate(this.self.guard(() => pair.state === 'shakingHands' && pair.pipe.destroy()));
    }
    this.exitIfRead();
  }

  private exitIfRead(): void {
    if (this.closing || [...this.pairs.values()].every(({ state }) => state === 'ended'))
      this.self.exit(this.lost?.cause);
  }

  private close(): void {
    if (this.lost || this.secured.length === 0) return this.self.exit(this.lost?.cause);
    this.closing = true;
    for (const { connection } of this.secured) connection.receive({ type: 'diameter.close' });
  }

  /** Each pair's close_notify goes out before SCTP's own shutdown begins. */
  private shutDownIfSent(): void {
    if (this.closing && this.secured.every(({ pipe }) => pipe.writableFinished))
      this.tellAssociation({ type: 'diameter.close' });
  }

  private total(field: 'unsentBytes' | 'partialBytes'): number {
    return this.secured.reduce((sum, pair) => sum + pair[field], 0);
  }
}
