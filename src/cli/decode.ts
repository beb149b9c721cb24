import { existsSync } from 'node:fs';
import { decodeText } from '../../dictionaries/compiler/source-text.js';
import { about, CommandError, Exit, readArguments } from './command.js';
import { findMessages } from './find-messages.js';
import { parseHex } from './hex.js';
import { nameOfInput, readInput } from './input.js';
import { packetJson } from './packet-json.js';
import { packetLines } from './packet-text.js';
import { note, print, printJson } from './terminal.js';
import { chosenVocabulary, DICTIONARY_HELP, DICTIONARY_OPTIONS, readMessage } from './vocabulary.js';

export const help = `Usage: diameter decode [options] [FILE... | HEX]

Shows each Diameter message in the files, the arguments or stdin as a tree of AVPs.
It reads binary, and hex as Wireshark, tshark, tcpdump, xxd or a log prints it.
The dictionary is the bundled one for the message's application, unless one is given.
After a message's errors come the tolerate rules with which a service would accept it.

${DICTIONARY_HELP}
      --json                print JSON, which diameter send accepts

Exit status: 0 on success, 1 if a message has errors, 2 for wrong usage or input.`;

const OPTIONS = { ...DICTIONARY_OPTIONS, json: { type: 'boolean' } } as const;

const CAPTURE_MAGIC = /^(?:a1b2c3d4|d4c3b2a1|a1b23c4d|4d3cb2a1|0a0d0d0a.{8}(?:1a2b3c4d|4d3c2b1a))/;

function blocksIn(content: Buffer): Buffer[] {
  if (CAPTURE_MAGIC.test(content.toString('hex', 0, 12))) {
    throw new Error('it is a capture; pipe in: tshark -r FILE -Y diameter -T fields -e tcp.payload');
  }
  // The version comes first, and is no character of any text.
  if (content[0] === 1) return [content];
  const text = decodeText(content);
  return text.includes('\0') ? [content] : parseHex(text);
}

function messagesIn(source: string, blocks: readonly Buffer[]): Buffer[] {
  const found = blocks.map(findMessages);
  const messages = found.flatMap((each) => each.messages);
  const skipped = found.reduce((sum, each) => sum + each.skipped, 0);
  if (messages.length === 0) {
    throw new Error(
      `its ${skipped} bytes hold no Diameter message, which starts with 01 and has at least 20`,
    );
  }
  if (skipped > 0) note(`${source}: skipped ${skipped} bytes that are no part of a Diameter message`);
  return messages;
}

async function messagesOf(args: readonly string[]): Promise<Buffer[]> {
  const joined = args.join(' ');
  if (/^[\da-fx\s:,]+$|[\da-f]{40}/i.test(joined) && !args.some((arg) => existsSync(arg))) {
    return about('the argument', () => messagesIn('the argument', parseHex(joined)));
  }
  if (args.length === 0 && process.stdin.isTTY)
    throw new CommandError('give a file, hex, or a pipe; see --help');
  const messages: Buffer[][] = [];
  for (const path of args.length > 0 ? args : ['-']) {
    const source = nameOfInput(path);
    messages.push(await about(source, async () => messagesIn(source, blocksIn(await readInput(path)))));
  }
  return messages.flat();
}

export async function run(args: string[]): Promise<Exit> {
  const { values: flags, positionals } = readArguments(args, OPTIONS);
  const chosen = await chosenVocabulary(flags);
  const unknown = new Set<string>();
  let status: Exit = Exit.success;
  for (const [index, bin] of (await messagesOf(positionals)).entries()) {
    const reading = await readMessage(bin, chosen);
    if (flags.json) printJson(packetJson(reading));
    else print([...(index > 0 ? [''] : []), ...packetLines(reading)]);
    const { name, header, errors } = reading.packet;
    if (name === undefined)
      unknown.add(`command ${header.commandCode} of application ${header.applicationId}`);
    if (name === undefined || errors.length > 0) status = Exit.failure;
  }
  for (const command of unknown) note(`${command} is unknown; give its dictionary with --dictionary`);
  return status;
}
