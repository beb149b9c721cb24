/** What `decode` does with captures. */
import type { CapturedMessage } from '../../capture/events.js';
import { readCaptureBatches } from '../../capture/read.js';
import { counted } from '../../capture/report.js';
import { CommandError, type Flags } from '../command.js';
import type { MessagePrinter } from '../message-printer.js';
import { isOutputClosed, note, printJson } from '../terminal.js';
import type { Vocabulary } from '../vocabulary.js';
import { type CaptureView, Exchanges } from './exchanges.js';
import { CaptureFilter, FILTER_HELP, FILTER_OPTIONS } from './filter.js';
import { FlowView } from './flow.js';
import { mermaidLadder, terminalLadder } from './ladder.js';
import { ListingView } from './listing.js';
import { ProblemNotes } from './problems.js';
import { SummaryView } from './summary.js';

export const CAPTURE_OPTIONS = {
  ...FILTER_OPTIONS,
  summary: { type: 'boolean' },
  flow: { type: 'boolean' },
  mermaid: { type: 'boolean' },
} as const;

export const CAPTURE_HELP = `${FILTER_HELP}
      --summary             show counts, results and latencies for each peer and command
      --flow                draw a ladder diagram
      --mermaid             draw it as a Mermaid sequence diagram`;

type CaptureFlags = Flags<typeof CAPTURE_OPTIONS> & { json?: boolean | undefined };

function viewFor(flags: CaptureFlags, chosen: Vocabulary | undefined, printer: MessagePrinter): CaptureView {
  const { summary, flow, mermaid, json = false } = flags;
  if (summary && (flow || mermaid))
    throw new CommandError(`give --summary or --${flow ? 'flow' : 'mermaid'}, not both`);
  if (mermaid && json) throw new CommandError('give --mermaid or --json, not both');
  if (summary) return new SummaryView(chosen, json);
  if (mermaid) return new FlowView(chosen, mermaidLadder());
  if (flow) return new FlowView(chosen, json ? (arrows) => arrows.forEach(printJson) : terminalLadder());
  return new ListingView(printer);
}

/** Shows one capture after another, in one view. */
export class CaptureDecoder {
  /** Whether some of the Diameter in a capture could not be read. */
  sawProblem = false;
  readonly #filter: CaptureFilter;
  readonly #view: CaptureView;
  #found = 0;
  #shown = 0;
  #lastConnection = 0;

  constructor(flags: CaptureFlags, chosen: Vocabulary | undefined, printer: MessagePrinter) {
    this.#filter = new CaptureFilter(flags, chosen);
    this.#view = viewFor(flags, chosen, printer);
  }

  /** Returns how many messages it has. */
  async read(source: string, chunks: AsyncIterable<Buffer>): Promise<number> {
    const [filter, view, foundBefore] = [this.#filter, this.#view, this.#found];
    const problems = new ProblemNotes(source);
    const exchanges = new Exchanges(filter, view);
    const earlierConnections = this.#lastConnection;
    for await (const events of readCaptureBatches(chunks)) {
      for (const event of events) {
        if (event.type === 'problem') {
          // So that it stands in its place among the messages.
          await view.flush?.();
          problems.add(event);
        } else {
          const message = this.#numbered(event, earlierConnections);
          exchanges.add(message, !filter.isOn || (await filter.wants(message)));
        }
      }
      await view.flush?.();
      if (isOutputClosed()) break;
    }
    exchanges.end();
    await view.flush?.();
    problems.end();
    if (exchanges.evicted > 0)
      note(
        `${source}: too many requests wait at once, so ${counted(exchanges.evicted, 'old one')} went unpaired`,
      );
    this.sawProblem ||= problems.count + exchanges.evicted > 0;
    this.#shown += exchanges.shown;
    return this.#found - foundBefore;
  }

  async end(): Promise<void> {
    if (this.#found === 0) return;
    await this.#view.end?.();
    if (this.#shown === 0) note(`the filters leave none of the ${counted(this.#found, 'message')}`);
  }

  /** Each capture counts its connections from 1, and a view must tell them apart. */
  #numbered(message: CapturedMessage, earlier: number): CapturedMessage {
    const connection = message.connection + earlier;
    this.#found++;
    this.#lastConnection = Math.max(this.#lastConnection, connection);
    return earlier === 0 ? message : { ...message, connection };
  }
}
