import { existsSync } from 'node:fs';
import { decodeText } from '../../dictionaries/compiler/source-text.js';
import { peek } from '../capture/chunks.js';
import { isCapture } from '../capture/read.js';
import { about, CommandError, Exit, readArguments } from './command.js';
import { CAPTURE_HELP, CAPTURE_OPTIONS, CaptureDecoder } from './decode/captures.js';
import { ProblemNotes } from './decode/problems.js';
import { findMessages } from './find-messages.js';
import { parseHex } from './hex.js';
import { nameOfInput, readAll, streamInput } from './input.js';
import { MessagePrinter } from './message-printer.js';
import { note } from './terminal.js';
import { chosenVocabulary, DICTIONARY_HELP, DICTIONARY_OPTIONS } from './vocabulary.js';

export const help = `Usage: diameter decode [options] [FILE... | HEX]

Shows each Diameter message in the files, the arguments or stdin as a tree of AVPs.
It reads pcap and pcapng captures, gzipped or not, binary, base64, and hex as
Wireshark, tshark, tcpdump, xxd or a log prints it.
The dictionary is the bundled one for the message's application, unless one is given.
After a message's errors come the tolerate rules with which a service would accept it.

${DICTIONARY_HELP}
      --json                print JSON; diameter send accepts that of a message

For captures:
${CAPTURE_HELP}

Exit status: 0 on success, 1 if a message has errors or a capture's Diameter
cannot all be read, 2 for wrong usage or input.`;

const OPTIONS = { ...DICTIONARY_OPTIONS, ...CAPTURE_OPTIONS, json: { type: 'boolean' } } as const;

/** Hex, or the base64 of a message, rather than a file's name. */
const INLINE = /^[\da-fx\s:,]+$|[\da-f]{40}|^AQ[\w+/-]{25,}=*$/i;

/** How the files start that captures often come packed in, as Latin-1. */
const PACKERS = {
  zip: 'PK\x03\x04',
  xz: '\xfd7zXZ',
  zstd: '\x28\xb5\x2f\xfd',
  bzip2: 'BZh',
  lz4: '\x04\x22\x4d\x18',
  '7z': '7z\xbc\xaf',
};

/** A capture is read as it is shown. Anything else is read first, so that a mistake in it prints nothing. */
type Input =
  | { readonly source: string; readonly capture: AsyncIterable<Buffer> }
  | { readonly source: string; readonly messages: Buffer[]; readonly problems: number };

function textOf(content: Buffer): string | undefined {
  // The version comes first, and is no character of any text.
  if (content[0] === 1) return undefined;
  const text = decodeText(content);
  return text.includes('\0') ? undefined : text;
}

function messagesIn(source: string, content: string | Buffer): Input {
  const problems = new ProblemNotes(source);
  const blocks = typeof content === 'string' ? parseHex(content, (each) => problems.add(each)) : [content];
  problems.end();
  const found = blocks.map(findMessages);
  const messages = found.flatMap((each) => each.messages);
  const skipped = found.reduce((sum, each) => sum + each.skipped, 0);
  if (messages.length === 0) {
    throw new Error(
      `its ${skipped} bytes hold no Diameter message, which starts with 01 and has at least 20`,
    );
  }
  if (skipped > 0) note(`${source}: skipped ${skipped} bytes that are no part of a Diameter message`);
  return { source, messages, problems: problems.count };
}

async function open(path: string): Promise<Input> {
  const source = nameOfInput(path);
  const { start, all } = await peek(streamInput(path));
  if (isCapture(start)) return { source, capture: all };
  const [packer] =
    Object.entries(PACKERS).find(([, magic]) => start.toString('latin1', 0, magic.length) === magic) ?? [];
  if (packer) throw new Error(`it is packed with ${packer}; unpack it first`);
  const content = await readAll(all);
  return messagesIn(source, textOf(content) ?? content);
}

async function inputsOf(args: readonly string[]): Promise<Input[]> {
  const joined = args.join(' ');
  if (INLINE.test(joined) && !args.some((arg) => existsSync(arg)))
    return [await about('the argument', () => messagesIn('the argument', joined))];
  if (args.length === 0 && process.stdin.isTTY)
    throw new CommandError('give a file, hex, or a pipe; see --help');
  const inputs: Input[] = [];
  for (const path of args.length > 0 ? args : ['-'])
    inputs.push(await about(nameOfInput(path), () => open(path)));
  return inputs;
}

export async function run(args: string[]): Promise<Exit> {
  const { values: flags, positionals } = readArguments(args, OPTIONS);
  const chosen = await chosenVocabulary(flags);
  const printer = new MessagePrinter(chosen, flags.json ?? false);
  const captures = new CaptureDecoder(flags, chosen, printer);
  const inputs = await inputsOf(positionals);
  const option = Object.keys(CAPTURE_OPTIONS).find((name) => name in flags);
  const other = inputs.find((input) => 'messages' in input);
  if (option && other) throw new CommandError(`${other.source}: --${option} needs a pcap or pcapng capture`);

  let [found, problems] = [0, 0];
  for (const input of inputs) {
    const { source } = input;
    if ('capture' in input) {
      const count = await about(source, () => captures.read(source, input.capture));
      // Among several, such as the files of a long capture, an empty one is no mistake.
      if (count === 0) note(`${source}: it holds no Diameter message that can be read`);
      found += count;
    } else {
      for (const bin of input.messages) await printer.print(bin);
      found += input.messages.length;
      problems += input.problems;
    }
  }
  await captures.end();
  printer.end();
  if (printer.sawFault || captures.sawProblem || problems > 0) return Exit.failure;
  return found === 0 ? Exit.usage : Exit.success;
}
