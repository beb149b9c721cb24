/** Duplicate detection (RFC 6733 3 and 5.5.4). */
import { Action, Discard, ErrorReply, Reply } from '../../actors/model/actions.js';
import type { RequestHandler } from '../../actors/model/callbacks.js';
import type { PeerContext } from '../../actors/model/identity.js';
import { identityKey } from '../../actors/model/identity.js';
import { isProtocolError, Result } from '../../actors/model/wire.js';
import { whenRequestEnds } from '../../actors/traffic/request-end.js';
import { isThenable } from '../../actors/util/awaitable.js';
import {
  type Checks,
  integer,
  isRecord,
  milliseconds,
  mustBe,
  satisfying,
  shape,
} from '../../actors/util/checks.js';
import { Deferred } from '../../actors/util/deferred.js';
import { bytesOfText } from '../../actors/util/snapshot.js';
import { AvpCode, findText, resultCodeOf, withProxyInfoOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import { type Clock, systemClock } from '../../supervision/clock.js';
import { BoundedCache, type CacheEntry } from './bounded-cache.js';
import {
  type Answer,
  answerIn,
  copyToKeep,
  expectedResultCode,
  weigh,
  withOptions,
  withoutProxyInfo,
} from './remembered-answer.js';

/** Options of `detectDuplicates`. */
export interface DuplicateOptions {
  /** Milliseconds for which a request is remembered. Defaults to 240000, the 4 minutes of RFC 6733 3. */
  maxAge?: number | undefined;
  /** How many requests are remembered. The oldest makes way. Defaults to 100000. */
  maxEntries?: number | undefined;
  /** How many bytes their answers and Origin-Hosts may take. Defaults to 64 MiB. */
  maxBytes?: number | undefined;
  /** Defaults to real time. Give it the node's clock, if the node has its own. */
  clock?: Pick<Clock, 'now'> | undefined;
}

interface Original extends CacheEntry {
  /**
   * The answer's bytes, as a string since a small Buffer would pin its whole pool. Until it is encoded,
   * which it never is if its connection was lost, the handler's result stands in.
   */
  answer: string | Answer | typeof PENDING | typeof FAILED | typeof FORGOTTEN;
  /** Whether the stack has finished with the request, so that it will encode no answer from now on. */
  ended: boolean;
  /** One for each duplicate that waits. */
  waiters: Set<Deferred> | undefined;
}

const PENDING = Symbol('pending');
const FAILED = Symbol('failed');
/** There is no answer to repeat, so the next copy is handled. */
const FORGOTTEN = Symbol('forgotten');

/** Duplicates that may wait for one original. More get 3004. */
const MAX_WAITING = 16;

const checkOptions = shape({
  maxAge: milliseconds,
  maxEntries: integer(1),
  maxBytes: integer(1, Number.MAX_SAFE_INTEGER),
  clock: satisfying('a clock', (value) => isRecord(value) && typeof value.now === 'function'),
} satisfies Checks<DuplicateOptions>);

class Duplicates {
  private readonly cache: BoundedCache<Original>;
  private readonly maxAge: number;
  private readonly clock: Pick<Clock, 'now'>;

  constructor({
    maxAge = 240_000,
    maxEntries = 100_000,
    maxBytes = 64 * 2 ** 20,
    clock = systemClock,
  }: DuplicateOptions) {
    this.cache = new BoundedCache(maxEntries, maxBytes);
    this.maxAge = maxAge;
    this.clock = clock;
  }

  handle(handler: RequestHandler, request: Packet, context: PeerContext): unknown {
    const origin = findText(request.bin, AvpCode.originHost);
    if (!origin) return handler(request, context);
    const { endToEndId, commandCode, applicationId } = request.header;
    const key = `${endToEndId} ${commandCode} ${applicationId} ${identityKey(origin)}`;
    const now = this.clock.now();
    const known = this.cache.get(key, now);
    if (known) return this.answerCopy(known, handler, request, context);
    const original: Original = {
      key,
      expiresAt: now + this.maxAge,
      bytes: bytesOfText(key),
      answer: PENDING,
      ended: false,
      waiters: undefined,
    };
    this.cache.add(original, this.clock);
    try {
      const result = handler(request, context);
      if (!isThenable(result)) return this.decided(original, result, request);
      whenRequestEnds(request, (answered) => this.ended(original, answered));
      return Promise.resolve(result).then(
        (late) => {
          this.cache.resize(original, bytesOfText(key) + weigh(late));
          return this.decided(original, late, request);
        },
        (error: unknown) => this.failed(original, error),
      );
    } catch (error) {
      return this.failed(original, error);
    }
  }

  private settle(original: Original, answer: Original['answer']): void {
    original.answer = answer;
    if (answer === FORGOTTEN) this.cache.delete(original);
    if (original.waiters) for (const waiter of original.waiters) waiter.resolve();
    original.waiters = undefined;
  }

  private decided(original: Original, result: unknown, request: Packet): unknown {
    const answer = answerIn(result);
    if (!answer) {
      // Relayed or discarded: there is no answer of ours to repeat.
      this.settle(original, result instanceof Action ? FORGOTTEN : FAILED);
      return result;
    }
    // After a protocol error, such as 3004, the request is meant to be tried again.
    if (isProtocolError(expectedResultCode(answer, request) ?? 0)) {
      this.settle(original, FORGOTTEN);
      return result;
    }
    this.settle(original, original.ended ? copyToKeep(answer) : answer);
    const evalPacket = (packet: Packet): unknown => {
      this.encoded(original, packet);
      return answer.options.evalPacket?.(packet);
    };
    return withOptions(answer, { evalPacket });
  }

  private failed(original: Original, error: unknown): never {
    this.settle(original, FAILED);
    throw error;
  }

  private ended(original: Original, answered: boolean): void {
    original.ended = true;
    if (typeof original.answer === 'object') original.answer = copyToKeep(original.answer);
    // The peer got 5012, as after `callbackTimeout`. If the handler does finish, its answer takes over.
    else if (answered && original.answer === PENDING) this.settle(original, FAILED);
  }

  private encoded(original: Original, { bin }: Packet): void {
    if (typeof original.answer !== 'object') return;
    if (isProtocolError(resultCodeOf(bin) ?? 0)) return this.settle(original, FORGOTTEN);
    original.answer = bin.toString('latin1');
    this.cache.resize(original, bytesOfText(original.key) + bin.length);
  }

  private answerCopy(
    original: Original,
    handler: RequestHandler,
    request: Packet,
    context: PeerContext,
  ): unknown {
    const { answer } = original;
    if (answer === PENDING) return this.wait(original, handler, request, context);
    if (answer === FORGOTTEN) return this.handle(handler, request, context);
    if (answer === FAILED) throw new Error('It failed on the request that this one duplicates');
    // RFC 6733 3: the same answer, apart from what routes it. A duplicate may have come by another path.
    if (typeof answer === 'string')
      return new Reply(withProxyInfoOf(Buffer.from(answer, 'latin1'), request.bin), {});
    const evalPacket = (packet: Packet): void => this.encoded(original, packet);
    return withOptions(withoutProxyInfo(answer), { eval: undefined, evalPacket, transportData: undefined });
  }

  private async wait(
    original: Original,
    handler: RequestHandler,
    request: Packet,
    context: PeerContext,
  ): Promise<unknown> {
    original.waiters ??= new Set();
    const { waiters } = original;
    if (waiters.size >= MAX_WAITING) return new ErrorReply(Result.TOO_BUSY, {});
    const waiter = new Deferred();
    let abandoned = false;
    waiters.add(waiter);
    // A duplicate that has timed out or lost its connection gives up its place.
    whenRequestEnds(request, () => {
      abandoned = true;
      waiters.delete(waiter);
      waiter.resolve();
    });
    await waiter.promise;
    return abandoned ? new Discard({}) : this.answerCopy(original, handler, request, context);
  }
}

/**
 * Wraps either form of `handleRequest`, so that a request with the Origin-Host and End-to-End Identifier of
 * an earlier one gets the same answer, and the handler runs once. A duplicate that comes while the first is
 * being handled waits for its answer. A 3xxx answer, a relay and a discard are not remembered.
 */
export function detectDuplicates<Handlers extends object | undefined>(
  handlers: Handlers,
  options?: DuplicateOptions,
): Handlers;
// A generic overload that returns a function makes TypeScript infer the dictionary first, for both forms.
/** The same, for one function. */
export function detectDuplicates<Request, Result>(
  handler: (request: Request, context: PeerContext) => Result,
  options?: DuplicateOptions,
): (request: Request, context: PeerContext) => Result;
export function detectDuplicates(handlers: unknown, options: DuplicateOptions = {}): unknown {
  checkOptions(options, 'detectDuplicates options');
  const duplicates = new Duplicates(options);
  const guard = (handler: unknown, path: string): RequestHandler => {
    if (!isHandler(handler)) mustBe(path, 'a function', handler);
    return (request, context) => duplicates.handle(handler, request, context);
  };
  if (typeof handlers === 'function') return guard(handlers, 'handlers');
  if (!isRecord(handlers))
    mustBe('detectDuplicates handlers', 'a function, or an object of functions by request name', handlers);
  return Object.fromEntries(
    Object.entries(handlers).map(([name, handler]) => [
      name,
      handler === undefined ? undefined : guard(handler, `detectDuplicates handlers.${name}`),
    ]),
  );
}

const isHandler = (value: unknown): value is RequestHandler => typeof value === 'function';
