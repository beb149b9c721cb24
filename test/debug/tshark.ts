import { folder } from '../support/files.js';
import { run } from '../support/processes.js';

const FIELDS = ['diameter.flags.request', 'diameter.answer_to', 'tcp.stream', 'ip.src', 'ipv6.src'];
/** Below this are remarks such as "Connection establish request", and comments. */
const NOTE = 0x400000;

/** What tshark makes of a capture with no setting changed. Each complaint is a note, warning or error. */
export async function readByTshark(capture: Buffer, more: string[] = []) {
  const file = folder({ 'trace.pcapng': capture })('trace.pcapng');
  const names = [...FIELDS, ...more];
  const always = [
    'diameter.length',
    'tcp.reassembled.data',
    'tcp.payload',
    'frame.comment',
    '_ws.expert.severity',
    '_ws.expert.message',
    '_ws.malformed',
    'tcp.analysis.flags',
  ];
  const output = await run('tshark', [
    '-n',
    '-r',
    file,
    '-T',
    'json',
    ...[...names, ...always].flatMap((name) => ['-e', name]),
  ]);
  const frames: Record<string, string[] | undefined>[] = JSON.parse(output).map(
    (frame) => frame._source.layers,
  );
  const digits = (text: string) => (/^(\w\w:)+\w\w$/.test(text) ? text.replaceAll(':', '') : text);
  return {
    messages: frames
      .filter((frame) => frame['diameter.length'])
      .map((frame) => ({
        hex: (frame['tcp.reassembled.data'] ?? frame['tcp.payload'])![0]!.replaceAll(':', ''),
        fields: Object.fromEntries(names.map((name) => [name, frame[name] && digits(frame[name][0]!)])),
      })),
    comments: frames.flatMap((frame) => frame['frame.comment'] ?? []),
    complaints: frames.flatMap((frame) => [
      ...(frame['_ws.malformed'] ?? []),
      ...(frame['tcp.analysis.flags'] ?? []),
      ...(frame['_ws.expert.message'] ?? []).filter(
        (_, index) => Number(frame['_ws.expert.severity']![index]) >= NOTE,
      ),
    ]),
  };
}
