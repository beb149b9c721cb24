import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { messageOf } from '../../../dictionaries/error.js';
import type { Timer } from '../../../supervision/index.js';
import type { TransportCommand, TransportContext } from '../../model/transport.js';
import { listOf } from '../../util/merge.js';
import { ownAddresses } from '../addresses.js';
import type { SentListener } from '../message-callback.js';
import { DEFAULT_HOST } from '../socket-options.js';
import { type Established, type EstablishedMessage, establish, type SctpSettings } from './establish.js';
import { SystemError } from './libc.js';
import { SctpSocket } from './socket.js';

export type SctpMessage = EstablishedMessage | { type: 'sctp.attemptTimeout' };

interface Target {
  readonly host: string;
  readonly given: string;
}

const DEFAULT_ATTEMPT_TIMEOUT = 3000;

/** The transport actor of a dialled association. It tries each remote address in turn. */
export class SctpDialler {
  /** Names and addresses yet to be tried, each with the name in `host` that it came from. */
  private readonly hosts: Target[];
  private readonly failures: string[] = [];
  private current: Target = { host: '', given: '' };
  private socket: SctpSocket | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private association: Established | undefined = undefined;
  /** The last pause or resume, if it came early. */
  private flow: TransportCommand | undefined = undefined;

  constructor(
    private readonly self: TransportContext<SctpMessage>,
    private readonly options: SctpSettings,
    private readonly onSent: SentListener | undefined,
  ) {
    this.hosts = listOf(options.host ?? DEFAULT_HOST).map((host) => ({ host, given: host }));
    if (options.credentials) self.onExit(options.credentials.watchExpiry((problem) => self.warn(problem)));
    self.onExit(() => this.socket?.close());
    this.tryNext();
  }

  readonly receive = (message: TransportCommand | SctpMessage): void => {
    if (message.type === 'sctp.attemptTimeout') this.failed('no answer within attemptTimeout');
    else if (this.association) this.association(message);
    else if (message.type === 'diameter.close') this.self.exit();
    else if (message.type === 'diameter.pause' || message.type === 'diameter.resume') this.flow = message;
  };

  private tryNext(): void {
    const { self, hosts } = this;
    const next = hosts.shift();
    if (!next) return self.exit(new Error(this.failures.join('; ')));
    this.current = next;
    const { host, given } = next;
    if (isIP(host)) return this.dial(host);
    lookup(host, { all: true }).then(
      self.guard((found) => {
        hosts.unshift(...found.map(({ address }) => ({ host: address, given })));
        this.tryNext();
      }),
      self.guard((error: unknown) => this.failed(error)),
    );
  }

  private dial(address: string): void {
    const { self, options } = this;
    const { port, localPort = 0, attemptTimeout = DEFAULT_ATTEMPT_TIMEOUT } = options;
    const given = listOf(options.localAddress ?? ownAddresses(self.capabilities));
    const locals = given.length === 0 && localPort ? [isIP(address) === 6 ? '::' : '0.0.0.0'] : given;
    try {
      const socket = SctpSocket.open([address, ...locals]);
      this.socket = socket;
      socket.configure(options);
      socket.bind(locals, localPort);
      socket.connect({ address, port });
      socket.onReady = self.guard(() => this.finish(socket));
      socket.watch(false, true);
    } catch (error) {
      // Without koffi or the kernel's SCTP, no other address would do better.
      return error instanceof SystemError ? this.failed(error) : self.exit(error);
    }
    if (this.hosts.length > 0) this.timer = self.after(attemptTimeout, { type: 'sctp.attemptTimeout' });
  }

  private finish(socket: SctpSocket): void {
    if (socket !== this.socket || this.association) return;
    this.timer?.cancel();
    try {
      socket.finishConnect();
      this.association = establish(this.self, socket, this.options, this.onSent, this.current.given);
    } catch (error) {
      return this.failed(error);
    }
    if (this.flow) this.association(this.flow);
  }

  private failed(why: unknown): void {
    this.socket?.close();
    this.socket = undefined;
    this.failures.push(`${this.current.host}: ${messageOf(why)}`);
    this.tryNext();
  }
}
