/** Breaks valid messages, as a list of arbitrary numbers decides. */
import { avp, message } from './wire.js';

/** Edits AVPs at any depth, and then the bytes, so that both the grammar and the framing get broken. */
export function mutated(packet: any, changes: number[][]) {
  const { header, avps } = packet;
  const lists = (list: any[]): any[][] => [
    list,
    ...list.flatMap((each) => (each.avps ? lists(each.avps) : [])),
  ];
  const bytesOf = (each: any): Buffer =>
    avp(each.code, each.avps?.map(bytesOf) ?? each.data, {
      flags: each.isMandatory ? 0x40 : 0,
      vendor: each.vendorId,
    });
  for (const [kind, where, what] of changes as [number, number, number][]) {
    const all = lists(avps);
    const list = all[where % all.length]!;
    const index = what % list.length;
    const target = list[index];
    if (!target) continue;
    [
      () => list.splice(index, 1),
      () => list.push(structuredClone(target)),
      () => all[what % all.length]!.push(structuredClone(target)),
      () => Object.assign(target, { isMandatory: !target.isMandatory, code: target.code + (where % 2) }),
      () => Object.assign(target, { avps: undefined, data: Buffer.alloc(where % 10, what) }),
      () => Object.assign(target, { vendorId: target.vendorId === undefined ? 55_555 : undefined }),
    ][kind % 9]?.();
  }
  const bin = message(avps.map(bytesOf), { flags: packet.bin[4], command: header.commandCode });
  for (const [kind, where, what] of changes as [number, number, number][]) {
    if (kind % 9 >= 6) bin[where % bin.length] = kind % 2 ? what : what % 16;
  }
  return bin;
}

const wrongValues = [
  undefined,
  null,
  -1,
  0.5,
  2 ** 32,
  5n,
  'é',
  '',
  '\ud800',
  [],
  [[]],
  [1, 2],
  {},
  Buffer.of(0xff),
  new Date(0),
];

/** Replaces one value at any depth, or adds a key. */
export function spoiled(msg: any, [kind, where, what]: number[]): any {
  const keys = Object.keys(msg);
  const key = keys[where! % (keys.length + 1)] ?? (Array.isArray(msg) ? msg.length : 'Stray');
  const value = msg[key];
  const descend = kind! % 4 !== 0 && (Array.isArray(value) || value?.constructor === Object);
  return Object.assign(Array.isArray(msg) ? [...msg] : { ...msg }, {
    [key]: descend
      ? spoiled(value, [kind! >> 2, where! >> 5, what!])
      : wrongValues[what! % wrongValues.length],
  });
}
