import type { TransportCommand, TransportContext } from '../../model/transport.js';
import type { SentListener } from '../message-callback.js';
import { SystemError } from './libc.js';
import type { SctpOptions } from './options.js';
import { AssociationLost, type ByteListener, Receiver } from './receiver.js';
import { Sender } from './sender.js';
import type { SctpSocket } from './socket.js';

export type AssociationMessage = { type: 'sctp.ready' };

const READY: AssociationMessage = { type: 'sctp.ready' };

/** The transport actor's work once an association is established. */
export class Association {
  private readonly receiver: Receiver;
  private readonly sender: Sender;
  private readyPosted = false;
  private paused = false;
  private sendError: SystemError | undefined = undefined;
  /** `closing` sends what waits. `ending` sends nothing more, and reads until the kernel says why. */
  private state: 'open' | 'closing' | 'ending' = 'open';

  /** @param onBytes Takes what arrives, where that is TLS and not Diameter. Each send then names its stream. */
  constructor(
    private readonly self: TransportContext<AssociationMessage>,
    private readonly socket: SctpSocket,
    options: SctpOptions,
    onSent: SentListener | undefined,
    private readonly onBytes?: ByteListener,
  ) {
    const { outboundStreams, local, remote } = socket.status();
    this.receiver = new Receiver(self, socket, options.packet, onBytes);
    this.sender = new Sender(self, socket, outboundStreams, options, onSent);
    socket.onReady = () => {
      if (!this.readyPosted) self.send(READY);
      this.readyPosted = true;
    };
    const localAddresses = [...new Set(local.map(({ address }) => address))];
    self.parent.send({ type: 'diameter.connected', local: local[0], remote, localAddresses });
    this.watch();
  }

  receive(message: TransportCommand | AssociationMessage): void {
    try {
      this.handle(message);
      this.watch();
    } catch (error) {
      if (!(error instanceof SystemError || error instanceof AssociationLost)) throw error;
      this.self.exit(error);
    }
  }

  private get reads(): boolean {
    return !this.paused || this.state !== 'open';
  }

  private handle(command: TransportCommand | AssociationMessage): void {
    switch (command.type) {
      case 'diameter.send':
        if (command.message && this.state === 'open') this.write(command.message, command.transportData);
        return;
      case 'sctp.ready':
        this.readyPosted = false;
        if (this.state !== 'ending') this.write();
        if (this.reads && !this.receiver.read()) this.self.exit(this.sendError);
        return;
      case 'diameter.pause':
      case 'diameter.resume':
        this.paused = command.type === 'diameter.pause';
        return;
      case 'diameter.tls':
        if (command.upgrade)
          this.self.exit(
            new Error(
              'Inband-Security-Id chose TLS, which SCTP has only from the first byte: use sctp({ tls })',
            ),
          );
        return;
      case 'diameter.close':
        if (this.state === 'open') this.state = 'closing';
        this.receiver.discarding = true;
        return this.state === 'closing' ? this.write() : undefined;
    }
  }

  /** Sends a new message, or else the ones that wait. */
  private write(message?: Buffer, transportData?: unknown): void {
    const { sender } = this;
    try {
      if (message)
        sender.send(message, transportData, this.onBytes !== undefined || this.receiver.messages >= 2);
      else sender.flush();
      if (this.state !== 'closing' || !sender.isIdle) return;
    } catch (error) {
      // The association is going, but the peer's last messages may not have been read yet.
      if (!(error instanceof SystemError)) throw error;
      this.sendError = error;
    }
    this.state = 'ending';
    this.socket.shutdown();
  }

  private watch(): void {
    this.socket.watch(this.reads, !this.sender.isIdle && this.state !== 'ending');
  }
}
