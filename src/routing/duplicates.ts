/** Duplicate detection (RFC 6733 3 and 5.5.4). */
import { Action, ErrorReply, Reply, type ReplyOptions } from '../../actors/actions.js';
import { isThenable, type PeerContext, type RequestHandler } from '../../actors/callbacks.js';
import {
  type Checks,
  integer,
  isRecord,
  milliseconds,
  mustBe,
  satisfying,
  shape,
} from '../../actors/checks.js';
import { Deferred } from '../../actors/deferred.js';
import { identityKey } from '../../actors/identity.js';
import { isProtocolError, Result } from '../../actors/wire.js';
import { AvpCode, findText, resultCodeOf, withProxyInfoOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import { type Clock, systemClock } from '../../supervision/clock.js';
import { BoundedCache, type CacheEntry } from './bounded-cache.js';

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

type Answer = Reply | ErrorReply;

interface Original extends CacheEntry {
  /**
   * The answer's bytes, as a string since a small Buffer would pin its whole pool. Until it is encoded,
   * which it never is if its connection was lost, the handler's result stands in.
   */
  answer: string | Answer | 'failed' | undefined;
  decided: Deferred | undefined;
  waiting: number;
}

/** Duplicates that may wait for one original. More get 3004. */
const MAX_WAITING = 16;
const BYTES_A_VALUE = 16;

const checkOptions = shape({
  maxAge: milliseconds,
  maxEntries: integer(1),
  maxBytes: integer(1, Number.MAX_SAFE_INTEGER),
  clock: satisfying('a clock', (value) => isRecord(value) && typeof value.now === 'function'),
} satisfies Checks<DuplicateOptions>);

/** Roughly the bytes that a handler's result holds. */
function weigh(value: unknown, seen = new Set<unknown>()): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return BYTES_A_VALUE + value.length;
  if (typeof value !== 'object' || value === null || seen.has(value)) return BYTES_A_VALUE;
  seen.add(value);
  return Object.values(value).reduce((sum: number, each) => sum + weigh(each, seen), BYTES_A_VALUE);
}

/** The answer that a handler's result makes here, if it makes one. */
function answerIn(result: unknown): Answer | undefined {
  if (result instanceof Reply || result instanceof ErrorReply) return result;
  if (result instanceof Action || typeof result !== 'object' || result === null) return undefined;
  return new Reply(result, {});
}

function withOptions(answer: Answer, options: ReplyOptions): Answer {
  if (answer instanceof Reply) return new Reply(answer.answer, { ...answer.options, ...options });
  return new ErrorReply(answer.resultCode, { ...answer.options, ...options });
}

/** The stack then fills in the Proxy-Info of the request that is being answered. */
function withoutProxyInfo(answer: Answer): Answer {
  if (!(answer instanceof Reply && isRecord(answer.answer) && 'Proxy-Info' in answer.answer)) return answer;
  return new Reply({ ...answer.answer, 'Proxy-Info': undefined }, answer.options);
}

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
    if (known?.answer !== undefined) return this.repeat(known, known.answer, request);
    if (known) return this.wait(known, handler, request, context);
    const original: Original = {
      key,
      expiresAt: now + this.maxAge,
      bytes: key.length,
      answer: undefined,
      decided: undefined,
      waiting: 0,
    };
    this.cache.add(original);
    try {
      const result = handler(request, context);
      if (!isThenable(result)) return this.decided(original, result);
      return Promise.resolve(result).then(
        (late) => {
          this.cache.resize(original, key.length + weigh(late));
          return this.decided(original, late);
        },
        (error: unknown) => this.failed(original, error),
      );
    } catch (error) {
      return this.failed(original, error);
    }
  }

  private decided(original: Original, result: unknown): unknown {
    const answer = answerIn(result);
    original.decided?.resolve();
    if (!answer) {
      // Relayed or discarded: there is no answer of ours to repeat.
      if (result instanceof Action) this.cache.delete(original);
      else original.answer = 'failed';
      return result;
    }
    original.answer = answer;
    const evalPacket = (packet: Packet): unknown => {
      this.encoded(original, packet);
      return answer.options.evalPacket?.(packet);
    };
    return withOptions(answer, { evalPacket });
  }

  private failed(original: Original, error: unknown): never {
    original.answer = 'failed';
    original.decided?.resolve();
    throw error;
  }

  private encoded(original: Original, { bin }: Packet): void {
    if (typeof original.answer !== 'object') return;
    original.answer = bin.toString('latin1');
    // After a protocol error, such as 3004, the request is meant to be tried again.
    if (isProtocolError(resultCodeOf(bin) ?? 0)) this.cache.delete(original);
    else this.cache.resize(original, original.key.length + bin.length);
  }

  private async wait(
    original: Original,
    handler: RequestHandler,
    request: Packet,
    context: PeerContext,
  ): Promise<unknown> {
    if (original.waiting >= MAX_WAITING) return new ErrorReply(Result.TOO_BUSY, {});
    original.waiting++;
    original.decided ??= new Deferred();
    await original.decided.promise;
    if (original.answer === undefined) return this.handle(handler, request, context);
    return this.repeat(original, original.answer, request);
  }

  private repeat(original: Original, answer: string | Answer, request: Packet): Answer {
    if (answer === 'failed') throw new Error('It failed on the request that this one duplicates');
    // RFC 6733 3: the same answer, apart from what routes it. A duplicate may have come by another path.
    if (typeof answer === 'string')
      return new Reply(withProxyInfoOf(Buffer.from(answer, 'latin1'), request.bin), {});
    const evalPacket = (packet: Packet): void => this.encoded(original, packet);
    return withOptions(withoutProxyInfo(answer), { eval: undefined, evalPacket, transportData: undefined });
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
