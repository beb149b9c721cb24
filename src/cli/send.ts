import { resultCodeOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import { CLIENT_HELP, CLIENT_OPTIONS, ConnectionFailure, isSuccess, withClient } from './client.js';
import { CommandError, Exit, readArguments } from './command.js';
import { packetJson } from './packet-json.js';
import { packetLines } from './packet-text.js';
import { readRequestFile } from './request-file.js';
import { print, printJson } from './terminal.js';
import { chosenVocabulary, readMessage } from './vocabulary.js';

export const help = `Usage: diameter send [options] HOST[:PORT] [REQUEST | -]

Connects, exchanges capabilities, sends the request, prints the answer and disconnects.
With no request, it prints the peer's capabilities. A request is what diameter decode --json
prints, or as little as this, in JSON (comments allowed) or YAML:

  { "dictionary": "accounting", "name": "ACR",
    "msg": { "Accounting-Record-Type": "EVENT_RECORD", "Accounting-Record-Number": 0 } }

${CLIENT_HELP}

Exit status: 0 for a 2xxx answer, 1 for any other or a faulty one,
2 for wrong usage or input, 3 for no connection or no answer.`;

export async function run(args: string[]): Promise<Exit> {
  const { values: flags, positionals } = readArguments(args, CLIENT_OPTIONS);
  const [address, path] = positionals;
  if (address === undefined || positionals.length > 2) {
    throw new CommandError('send takes HOST[:PORT] and at most one request file; see --help');
  }
  const chosen = await chosenVocabulary(flags);
  const request = path === undefined ? undefined : await readRequestFile(path, chosen);

  async function show({ bin }: Packet): Promise<Exit> {
    const reading = await readMessage(bin, chosen);
    if (flags.json) printJson(packetJson(reading));
    else print(packetLines(reading));
    return isSuccess(resultCodeOf(bin)) && reading.packet.errors.length === 0 ? Exit.success : Exit.failure;
  }

  try {
    return await withClient(
      { address, flags, request, dictionary: chosen?.dictionary },
      async ({ call, cea }) => {
        const answer = request ? await call(request) : cea;
        return answer ? show(answer) : Exit.failure;
      },
    );
  } catch (thrown) {
    if (thrown instanceof ConnectionFailure && thrown.cea) await show(thrown.cea);
    throw thrown;
  }
}
