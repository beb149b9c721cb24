import { folder } from '../../support/files.js';
import { run } from '../../support/processes.js';

/** The first of the link types for private use, which tshark is told to read as Diameter. */
const LINK_TYPE = 147;
const AS_DIAMETER = 'uat:user_dlts:"User 0 (DLT=147)","diameter","0","","0",""';

function words(...values: number[]) {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, 4 * index);
  return bytes;
}

const pcap = (messages: Buffer[]) =>
  Buffer.concat([
    words(0xa1b2c3d4, 0x0002_0004, 0, 0, 0x40000, LINK_TYPE),
    ...messages.flatMap((bin, second) => [words(second, 0, bin.length, bin.length), bin]),
  ]);

/** What tshark reads in each message: every value of each of these fields, and of `_ws.expert.message`. */
export async function dissect(messages: Buffer[], fields: string[]): Promise<Record<string, string[]>[]> {
  const file = folder({ 'messages.pcap': pcap(messages) })('messages.pcap');
  const wanted = [...fields, '_ws.malformed', '_ws.expert.message'].flatMap((field) => ['-e', field]);
  const json = await run('tshark', ['-n', '-r', file, '-o', AS_DIAMETER, '-T', 'json', ...wanted]);
  return JSON.parse(json).map((frame) => frame._source.layers);
}
