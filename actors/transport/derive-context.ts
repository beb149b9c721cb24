import type { Message } from '../../supervision/behaviour.js';
import type { TransportContext, TransportEvent } from '../model/transport.js';

type Mailbox<Own extends Message> = Pick<TransportContext<Own>, 'send' | 'after'>;
type Changes<Own extends Message> = Partial<Pick<TransportContext<Own>, 'exit' | 'holding'>> & {
  toParent(event: TransportEvent): void;
};

/** A context for a layer inside a transport actor. What `changes` leaves out goes to the actor itself. */
export function deriveContext<Own extends Message>(
  self: TransportContext<Own>,
  changes: Changes<Own>,
): TransportContext<Own>;
export function deriveContext<Own extends Message>(
  self: TransportContext,
  changes: Changes<Own> & Mailbox<Own>,
): TransportContext<Own>;
export function deriveContext(
  self: TransportContext<Message>,
  { toParent, ...changes }: Changes<Message>,
): TransportContext<Message> {
  return {
    role: self.role,
    capabilities: self.capabilities,
    get maxMessageLength() {
      return self.maxMessageLength;
    },
    holding: (bytes) => self.holding(bytes),
    parent: { send: toParent },
    send: (message) => self.send(message),
    after: (delay, message) => self.after(delay, message),
    guard: (listener) => self.guard(listener),
    warn: (problem) => self.warn(problem),
    exit: (cause) => self.exit(cause),
    onExit: (release) => self.onExit(release),
    ...changes,
  };
}
