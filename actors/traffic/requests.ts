import { DiameterError } from '../../dictionaries/error.js';
import { type Actor, type Behaviour, SHUTDOWN } from '../../supervision/index.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { quote } from '../util/log.js';
import type { Request, RequestMessage } from './request.js';

type RequestsMessage = { type: 'requests.stopTimeout' };

/** How long async `handleAnswer` and `handleError` callbacks get when the service stops. */
const STOP_LIMIT = 1000;

/** The parent of a service's request actors. They are temporary, so it never restarts one. */
export class Requests implements Behaviour<RequestsMessage> {
  readonly kind = 'supervisor';
  readonly name = 'requests';
  state = 'running';

  constructor(private readonly service: ServiceRuntime) {}

  start(self: Actor<RequestsMessage>): void {
    this.service.requests = self;
  }

  receive(_stopTimeout: RequestsMessage, self: Actor<RequestsMessage>): void {
    self.exit(SHUTDOWN);
  }

  /** Calls over other nodes' connections are still in hand when our own transports have ended. */
  shutdown(self: Actor<RequestsMessage>): void {
    this.service.work.afterDrain(self, () => this.cancelAll(self));
  }

  private cancelAll(self: Actor<RequestsMessage>): void {
    const { service } = this;
    const cancel: RequestMessage = { type: 'request.cancel', error: undefined };
    const exitIfDone = (): void => {
      if (service.work.calls === 0) self.exit(SHUTDOWN);
    };
    this.state = 'stopping';
    service.requests = undefined;
    self.after(STOP_LIMIT, { type: 'requests.stopTimeout' });
    for (const request of self.children()) {
      request.send(cancel);
      request.onExit(exitIfDone);
    }
    exitIfDone();
  }
}

/** Starts a request's actor, or throws the reason that the service cannot. */
export function startRequest(service: ServiceRuntime, request: Request): Actor<RequestMessage> {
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
