import { packetJson } from './packet-json.js';
import { packetLines } from './packet-text.js';
import { note, print, printJson } from './terminal.js';
import { readMessage, type Vocabulary } from './vocabulary.js';

const MAX_UNKNOWN_COMMANDS = 100;

/** Where a message was captured, for people and as JSON. */
export interface Whereabouts {
  readonly line: string;
  readonly json: object;
}

/** Prints messages whole, one after another. */
export class MessagePrinter {
  /** Whether a message had errors, or was unknown. */
  sawFault = false;
  #isFirst = true;
  readonly #unknown = new Set<string>();

  constructor(
    private readonly chosen: Vocabulary | undefined,
    private readonly json: boolean,
  ) {}

  async print(bin: Buffer, capture?: Whereabouts): Promise<void> {
    const reading = await readMessage(bin, this.chosen);
    if (this.json) printJson({ capture: capture?.json, ...packetJson(reading) });
    else print([...(this.#isFirst ? [] : ['']), ...(capture ? [capture.line] : []), ...packetLines(reading)]);
    this.#isFirst = false;
    const { name, header, errors } = reading.packet;
    if (name === undefined && this.#unknown.size < MAX_UNKNOWN_COMMANDS)
      this.#unknown.add(`command ${header.commandCode} of application ${header.applicationId}`);
    if (name === undefined || errors.length > 0) this.sawFault = true;
  }

  end(): void {
    for (const command of this.#unknown) note(`${command} is unknown; give its dictionary with --dictionary`);
  }
}
