/** `decode --flow`: each message as an arrow between two peers. */
import { clip } from '../../../actors/util/log.js';
import { type AnswerResult, resultOf } from '../../3gpp/result.js';
import type { CapturedMessage } from '../../capture/events.js';
import { sessionOf } from '../../capture/subscriber.js';
import { drained } from '../terminal.js';
import { commandNames, type Vocabulary } from '../vocabulary.js';
import type { CaptureView, Reply } from './exchanges.js';
import { nameOf, type Party, Peers } from './peers.js';
import { timeText } from './words.js';

/** Arrows are drawn a page at a time, since the peers must be known first and a capture may have no end. */
const PAGE_ARROWS = 1000;
const LONGEST_SESSION = 1000;

/** What `--flow --json` prints for each message. */
export interface Arrow extends Partial<Reply> {
  readonly frame: number;
  readonly time: string;
  readonly from: string;
  readonly to: string;
  readonly name: string;
  readonly isRequest: boolean;
  readonly isRetransmitted: boolean;
  readonly session: string | undefined;
  readonly result: AnswerResult | undefined;
}

/** Prints a page. */
export type Draw = (arrows: readonly Arrow[]) => void;

/** An arrow whose peers may yet be named. */
interface Sketch
  extends Pick<CapturedMessage, 'frame' | 'time' | 'header'>,
    Pick<Arrow, 'session' | 'result'> {
  readonly parties: readonly [Party, Party];
  readonly reply: Reply | undefined;
}

export class FlowView implements CaptureView<void> {
  readonly #peers = new Peers();
  readonly #sketches: Sketch[] = [];

  constructor(
    private readonly chosen: Vocabulary | undefined,
    private readonly draw: Draw,
  ) {}

  notice(message: CapturedMessage): void {
    this.#peers.notice(message);
  }

  request(message: CapturedMessage): void {
    this.answer(message, undefined);
  }

  answer(message: CapturedMessage, reply: Reply | undefined): void {
    const { frame, time, header, bin } = message;
    const session = sessionOf(bin);
    this.#sketches.push({
      frame,
      time,
      header,
      reply,
      parties: this.#peers.of(message),
      // A slice of a string keeps all of it alive, and a copy does not.
      session: session && Buffer.from(clip(session, LONGEST_SESSION)).toString(),
      result: header.isRequest ? undefined : resultOf(message),
    });
  }

  async flush(): Promise<void> {
    while (this.#sketches.length >= PAGE_ARROWS) await this.#drawPage();
  }

  async end(): Promise<void> {
    while (this.#sketches.length > 0) await this.#drawPage();
  }

  async #drawPage(): Promise<void> {
    const arrows: Arrow[] = [];
    for (const { frame, time, header, parties, session, result, reply } of this.#sketches.splice(
      0,
      PAGE_ARROWS,
    )) {
      const { isRequest, isRetransmitted } = header;
      const names = await commandNames(header, this.chosen);
      arrows.push({
        frame,
        time: timeText(time),
        from: nameOf(parties[0]),
        to: nameOf(parties[1]),
        name: isRequest ? names.request : names.answer,
        isRequest,
        isRetransmitted,
        session,
        result,
        ...reply,
      });
    }
    this.draw(arrows);
    await drained();
  }
}
