/** The far end of a connection, driven by the test one message at a time. It does nothing unasked. */
import { decode, defineTransport, encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { cca, ccr, identity } from './network.js';

const dictionaryOf = (applicationId: number): any => (applicationId === 0 ? base : creditControl);

/**
 * Give `wire` to `addTransport`, as `connect` (then call `accept`) or as `listen` (then call `dial`).
 * Every async method lets the actors run before it resolves, and takes no virtual time.
 */
export class RawPeer {
  /** What becomes of the stack's next dial. */
  onDial: 'connect' | 'refuse' | 'hang' = 'connect';
  /** When the stack dialled, on the virtual clock. */
  readonly dials: number[] = [];
  readonly wire = defineTransport({
    name: 'raw',
    connect: (self) => {
      this.dials.push(this.clock.now());
      if (this.onDial === 'connect') return this.attach(self);
      if (this.onDial === 'refuse') self.exit(new Error('Connection refused'));
      return () => {};
    },
    listen: (context) => {
      this.listener = context;
      return {
        close: () => {
          this.listener = undefined;
        },
      };
    },
  });
  private listener: any;
  private end: any;
  private unread: any[] = [];
  private lastId = 0x9000_0000;

  /** @param sibling Another peer, whose listener this one dials. */
  constructor(
    private readonly clock: { now(): number; advance(): Promise<void> },
    readonly host = 'raw.example.net',
    private readonly sibling?: RawPeer,
  ) {}

  get connected(): boolean {
    return this.end !== undefined;
  }

  /** The AVPs of its CER or CEA. */
  capabilities(more = {}) {
    const usual = { 'Host-IP-Address': ['192.0.2.1'], 'Vendor-Id': 0, 'Product-Name': 'raw' };
    return { ...usual, 'Auth-Application-Id': [4], ...more };
  }

  /** The bytes of a base or Credit-Control request. Counts are not checked, so it may break its grammar. */
  request(name: string, msg = {}, header = {}): Buffer {
    const id = ++this.lastId;
    const dictionary = dictionaryOf(['CER', 'DWR', 'DPR'].includes(name) ? 0 : 4);
    return this.encode(dictionary, name, msg, { hopByHopId: id, endToEndId: id, ...header });
  }

  ccr(more = {}, header = {}): Buffer {
    return this.request('CCR', ccr(more), header);
  }

  /** The bytes of a successful answer to a packet that the stack sent. */
  answer(request: any, more = {}, header = {}): Buffer {
    const { hopByHopId, endToEndId, applicationId } = request.header;
    const usual = {
      CER: this.capabilities(),
      CCR: { 'Session-Id': request.msg['Session-Id'], ...cca(request) },
      RAR: { 'Session-Id': request.msg['Session-Id'] },
    }[request.name as string];
    const msg = { 'Result-Code': 2001, ...usual, ...more };
    const name = request.name.replace(/R$/, 'A');
    return this.encode(dictionaryOf(applicationId), name, msg, { hopByHopId, endToEndId, ...header });
  }

  /** Delivers these messages as if they came in one read. */
  async send(...messages: (Buffer | { message: Buffer; transportData: unknown })[]): Promise<void> {
    if (!this.end) throw new Error(`${this.host} is not connected`);
    for (const each of messages) {
      this.end.parent.send({ type: 'diameter.recv', ...(Buffer.isBuffer(each) ? { message: each } : each) });
    }
    await this.clock.advance();
  }

  /** Has the transport say that this many bytes wait to be sent. */
  async backlog(bytes: number): Promise<void> {
    this.end.parent.send({ type: 'diameter.backlog', bytes });
    await this.clock.advance();
  }

  /** The packets that the stack has sent since they were last read. */
  take(): any[] {
    return this.unread.splice(0);
  }

  /** Their names. */
  names(): string[] {
    return this.take().map(({ name }) => name);
  }

  /** The oldest unread packet. Throws if there is none, or if it is not a `name`. */
  async next(name?: string): Promise<any> {
    await this.clock.advance();
    const packet = this.unread.shift();
    if (packet && packet.name === (name ?? packet.name)) return packet;
    throw new Error(
      `${this.host} expected ${name ?? 'a message'} and got ${packet ? packet.name : 'nothing'}`,
    );
  }

  /** Sends a request and gives the next packet. */
  async ask(request: Buffer): Promise<any> {
    await this.send(request);
    return this.next();
  }

  /** Answers the next packet, which must be a `name`, and gives that packet. */
  async reply(name: string, more = {}, header = {}): Promise<any> {
    const request = await this.next(name);
    await this.send(this.answer(request, more, header));
    return request;
  }

  /** Answers the stack's CER, and gives it. */
  accept(more = {}): Promise<any> {
    return this.reply('CER', more);
  }

  /** Connects to the stack's listener, and says nothing. */
  async open(connected = {}): Promise<void> {
    (this.sibling ?? this).listener.accept((self) => this.attach(self, connected));
    await this.clock.advance();
  }

  /** Connects, sends a CER and gives the CEA. */
  async dial(more = {}): Promise<any> {
    await this.open();
    return this.ask(this.request('CER', this.capabilities(more)));
  }

  /** Closes its sending side only. */
  async halfClose(): Promise<void> {
    this.end.parent.send({ type: 'diameter.eof' });
    await this.clock.advance();
  }

  /** Closes cleanly, or with `cause` as a reset does. */
  async close(cause?: Error): Promise<void> {
    this.end.exit(cause);
    await this.clock.advance();
  }

  private encode(dictionary: any, name: string, msg: object, header: object): Buffer {
    const whole = { name, msg: { ...identity(this.host), ...msg }, header };
    return encode(dictionary, whole, { strictArities: false }).bin;
  }

  private attach(self: any, connected = {}) {
    this.end = self;
    self.onExit(() => {
      if (this.end === self) this.end = undefined;
    });
    self.parent.send({ type: 'diameter.connected', ...connected });
    return ({ type, message, transportData }: any) => {
      if (type === 'diameter.close') self.exit();
      if (type !== 'diameter.send' || !message) return;
      const packet = decode(dictionaryOf(message.readUInt32BE(8)), message);
      this.unread.push(Object.assign(packet, { transportData, at: this.clock.now() }));
    };
  }
}

/** A raw peer that `service` has dialled, with capabilities exchanged. */
export async function dialledBy(service: any, clock: any, transportOptions = {}, host?: string) {
  const raw = new RawPeer(clock, host);
  const transport = await service.addTransport({ connect: raw.wire, ...transportOptions });
  await raw.accept();
  return Object.assign(raw, { transport });
}

/** A raw peer that `service` listens for. It has not dialled yet. */
export async function awaitedBy(service: any, clock: any, transportOptions = {}, host?: string) {
  const raw = new RawPeer(clock, host);
  return Object.assign(raw, {
    transport: await service.addTransport({ listen: raw.wire, ...transportOptions }),
  });
}
