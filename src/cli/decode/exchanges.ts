/** Pairs a capture's messages, and gives a view those that the filter wants. */
import type { CapturedMessage } from '../../capture/events.js';
import { Pairing } from '../../capture/pairing.js';
import { keep } from '../../capture/span.js';
import type { CaptureFilter } from './filter.js';

/** What an answer knows of its request. */
export interface Reply {
  readonly requestFrame: number;
  /** Milliseconds, to the microsecond. */
  readonly latency: number;
}

/** A way to show captures. `Mark` is what it keeps of a request until that is answered. */
export interface CaptureView<Mark = unknown> {
  /** Gets every message first, wanted or not. */
  notice?(message: CapturedMessage): void;
  request(message: CapturedMessage): Mark;
  /** `reply` and `mark` are undefined if the capture lacks the request. */
  answer(message: CapturedMessage, reply: Reply | undefined, mark: Mark | undefined): void;
  unanswered?(mark: Mark, frame: number): void;
  /** Prints what is ready. */
  flush?(): Promise<void>;
  /** Prints the rest, after the last capture. */
  end?(): Promise<void>;
}

interface Waiting<Mark> {
  readonly frame: number;
  readonly time: number;
  /** A wanted request has one of these: the view has seen it, or its answer will decide. */
  readonly shown?: { readonly mark: Mark };
  readonly held?: CapturedMessage;
}

export class Exchanges<Mark> {
  /** How many messages the view has been given. */
  shown = 0;
  /** How many requests were taken for unanswered because too many were waiting. */
  evicted = 0;
  readonly #pairing = new Pairing<Waiting<Mark>>((request, evicted) => this.#unanswered(request, evicted));

  constructor(
    private readonly filter: CaptureFilter,
    private readonly view: CaptureView<Mark>,
  ) {}

  /** @param isWanted What the filter's `wants` says. */
  add(message: CapturedMessage, isWanted: boolean): void {
    this.view.notice?.(message);
    if (message.header.isRequest) this.#request(message, isWanted);
    else this.#answer(message, isWanted);
  }

  end(): void {
    this.#pairing.end();
  }

  #request(message: CapturedMessage, isWanted: boolean): void {
    const { frame, time, bin } = message;
    if (!isWanted) this.#pairing.request(message, { frame, time });
    else if (this.filter.needsAnswer)
      this.#pairing.request(message, { frame, time, held: { ...message, bin: keep(bin) } }, bin.length);
    else this.#pairing.request(message, { frame, time, shown: this.#show(message) });
  }

  /** An answer goes with its request, even if it lacks the Session-Id. */
  #answer(message: CapturedMessage, isWanted: boolean): void {
    const request = this.#pairing.answer(message);
    if (!(isWanted || request?.shown || request?.held) || !this.filter.wantsResult(message)) return;
    const shown = request?.held ? this.#show(request.held) : request?.shown;
    const reply = request && {
      requestFrame: request.frame,
      latency: Math.round((message.time - request.time) * 1000) / 1000,
    };
    this.shown++;
    this.view.answer(message, reply, shown?.mark);
  }

  #unanswered({ frame, shown, held }: Waiting<Mark>, evicted: boolean): void {
    if (evicted) this.evicted++;
    const seen = held && this.filter.wantsUnanswered ? this.#show(held) : shown;
    if (seen) this.view.unanswered?.(seen.mark, frame);
  }

  #show(request: CapturedMessage): { mark: Mark } {
    this.shown++;
    return { mark: this.view.request(request) };
  }
}
