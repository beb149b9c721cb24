import type { CapturedMessage } from '../../capture/events.js';
import { endText } from '../../capture/flow.js';
import type { MessagePrinter, Whereabouts } from '../message-printer.js';
import { drained } from '../terminal.js';
import type { CaptureView, Reply } from './exchanges.js';
import { latencyText, timeText } from './words.js';

function whereaboutsOf(message: CapturedMessage, reply: Reply | undefined): Whereabouts {
  const { frame, transport, from, to, connection, header } = message;
  const time = timeText(message.time);
  const parts = [`frame ${frame}`, time, `${transport.toUpperCase()} ${endText(from)} > ${endText(to)}`];
  if (reply) parts.push(`${latencyText(reply.latency)} after frame ${reply.requestFrame}`);
  else if (!header.isRequest) parts.push('its request was not captured');
  return { line: parts.join(', '), json: { frame, time, transport, from, to, connection, ...reply } };
}

/** Shows each message of a capture whole, under its time and its ends. */
export class ListingView implements CaptureView<void> {
  readonly #ready: [CapturedMessage, Reply | undefined][] = [];

  constructor(private readonly printer: MessagePrinter) {}

  request(message: CapturedMessage): void {
    this.#ready.push([message, undefined]);
  }

  answer(message: CapturedMessage, reply: Reply | undefined): void {
    this.#ready.push([message, reply]);
  }

  async flush(): Promise<void> {
    for (const [message, reply] of this.#ready.splice(0)) {
      await this.printer.print(message.bin, whereaboutsOf(message, reply));
      await drained();
    }
  }
}
