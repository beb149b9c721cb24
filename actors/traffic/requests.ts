import { DiameterError } from '../../dictionaries/error.js';
import { type Actor, type Behaviour, SHUTDOWN } from '../../supervision/index.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { quote } from '../util/log.js';
import type { RequestMessage } from './call.js';
import type { RequestActor } from './request.js';

type RequestsMessage = { type: 'requests.requestExited' } | { type: 'requests.stopTimeout' };

const CANCEL: RequestMessage = { type: 'request.cancel', error: undefined };

/** How long async `handleAnswer` and `handleError` callbacks get when the service stops. */
const STOP_LIMIT = 1000;

/** The parent of a service's request actors. They are temporary, so it never restarts one. */
export class Requests implements Behaviour<RequestsMessage> {
  readonly kind = 'supervisor';
  readonly name = 'requests';
  state: 'running' | 'stopping' = 'running';
  /** The requests that it has cancelled, and not yet seen end. */
  private cancelled: Actor[] = [];

  constructor(private readonly service: ServiceRuntime) {}

  start(self: Actor<RequestsMessage>): void {
    this.service.requests = self;
  }

  receive(message: RequestsMessage, self: Actor<RequestsMessage>): void {
    if (message.type === 'requests.requestExited') this.awaitCancelled(self);
    else self.exit(SHUTDOWN);
  }

  /** Calls over other nodes' connections are still in hand when our own transports have ended. */
  shutdown(self: Actor<RequestsMessage>): void {
    this.service.work.afterDrain(self, () => this.cancelAll(self));
  }

  private cancelAll(self: Actor<RequestsMessage>): void {
    this.state = 'stopping';
    this.service.requests = undefined;
    self.after(STOP_LIMIT, { type: 'requests.stopTimeout' });
    this.cancelled = self.children();
    for (const request of this.cancelled) request.send(CANCEL);
    this.awaitCancelled(self);
  }

  /** It monitors one at a time, since more calls may be pending than a mailbox holds messages. */
  private awaitCancelled(self: Actor<RequestsMessage>): void {
    let request = this.cancelled.pop();
    while (request && !request.alive) request = this.cancelled.pop();
    if (request) self.monitor(request, () => ({ type: 'requests.requestExited' }));
    else self.exit(SHUTDOWN);
  }
}

/** Starts a request's actor, or throws the reason that the service cannot. */
export function startRequest(service: ServiceRuntime, request: RequestActor): Actor<RequestMessage> {
  const { requests, maxPendingCalls } = service;
  if (!service.work.mayContinue) throw service.stoppedError('stopped');
  if (!requests?.alive)
    throw new DiameterError('no_connection', `Service ${quote(service.name)} is restarting`);
  if (service.work.calls >= maxPendingCalls) {
    throw new DiameterError(
      'overload',
      `${maxPendingCalls} calls are already pending (limits.maxPendingCalls)`,
    );
  }
  return requests.spawn(request);
}
