import type { ServiceEvent } from '../actors/model/events.js';
import type { DiameterNode } from '../actors/node/node.js';
import { onAbort } from '../actors/util/abort.js';
import { shape } from '../actors/util/checks.js';
import { Deferred } from '../actors/util/deferred.js';
import { DiameterError } from '../dictionaries/error.js';
import { Queue } from '../supervision/index.js';
import { signal as signalCheck } from './options/call.js';

/** Options of `events`. */
export interface EventOptions {
  /** Aborting it ends the iteration. */
  signal?: AbortSignal | undefined;
}

const MOST_UNREAD = 100_000;
const checkOptions = shape({ signal: signalCheck });

/** @internal A service's events from now until its `stop`. Unlike a generator, it can be ended while `next` waits. */
export class EventStream implements AsyncIterableIterator<ServiceEvent> {
  private unread = new Queue<ServiceEvent>();
  private arrival: Deferred | undefined;
  private overflow: DiameterError | undefined;
  private release: (() => void) | undefined;

  constructor(node: DiameterNode, name: string, options: EventOptions, alreadyOver: boolean) {
    checkOptions(options, 'options');
    const { signal } = options;
    if (alreadyOver || signal?.aborted) return;
    const push = (event: ServiceEvent): void => this.push(event);
    const end = (): void => this.end();
    const unhook = signal && onAbort(signal, () => void this.return());
    node.registry.subscribe(name, push);
    node.onStopped.add(end);
    this.release = () => {
      node.registry.unsubscribe(name, push);
      node.onStopped.delete(end);
      unhook?.();
    };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<ServiceEvent>> {
    while (this.unread.size === 0 && this.release) {
      this.arrival ??= new Deferred();
      await this.arrival.promise;
    }
    const value = this.unread.shift();
    if (value) return { value, done: false };
    const { overflow } = this;
    this.overflow = undefined;
    if (overflow) throw overflow;
    return { value: undefined, done: true };
  }

  async return(): Promise<IteratorResult<ServiceEvent>> {
    this.unread = new Queue();
    this.overflow = undefined;
    this.end();
    return { value: undefined, done: true };
  }

  private push(event: ServiceEvent): void {
    if (this.unread.size < MOST_UNREAD) this.unread.push(event);
    else this.overflow = new DiameterError('overload', `More than ${MOST_UNREAD} events were left unread`);
    if (event.type === 'stop' || this.overflow) this.end();
    else this.wake();
  }

  private end(): void {
    this.release?.();
    this.release = undefined;
    this.wake();
  }

  private wake(): void {
    this.arrival?.resolve();
    this.arrival = undefined;
  }
}
