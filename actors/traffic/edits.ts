/** The changes that callbacks return for a message that is about to be sent. */
import type { Header } from '../../dictionaries/packet.js';
import { didYouMean } from '../../dictionaries/suggest.js';
import type { Edit } from '../model/edit.js';
import { commandOf, hasValidLength, isRequest } from '../model/wire.js';
import { quote } from '../util/log.js';
import { snapshot } from '../util/snapshot.js';

const EDIT_KEYS = [
  'name',
  'header',
  'msg',
  'avps',
  'set',
  'remove',
  'add',
  'prepared',
  'bin',
  'transportData',
  'evalPacket',
];

/** Catches a callback that returns the AVPs themselves, whose changes would otherwise be lost. */
export function checkEdit(edit: unknown): asserts edit is Edit {
  if (typeof edit !== 'object' || edit === null)
    throw new TypeError('Expected changes such as { msg }, or nothing');
  const stray = Object.keys(edit).find((key) => !EDIT_KEYS.includes(key) && key !== 'errors');
  if (stray === undefined) return;
  throw new TypeError(
    `Unknown change ${quote(stray)}${didYouMean(stray, EDIT_KEYS)}; AVPs go under set or msg`,
  );
}

/** `bin` and `transportData` are shared, since they are compared with the message's own to see if they changed. */
export function copyEdit({ bin, transportData, ...rest }: Edit): Edit {
  return { ...snapshot(rest), bin, transportData };
}

/**
 * A copy of the bytes that an edit gives in place of the message's, if it does. An edit that spreads the
 * message has its `bin` and its `msg` too, so only what differs from the message counts, and AVPs win.
 */
export function newBytesIn(
  { bin, msg, avps }: Edit,
  message: { readonly bin: Buffer | undefined; readonly msg: unknown; readonly header: Header },
): Buffer | undefined {
  if (bin === undefined || bin === message.bin) return undefined;
  if (avps !== undefined || (msg !== undefined && msg !== message.msg)) return undefined;
  const copy = bin instanceof Uint8Array ? Buffer.from(bin) : undefined;
  if (!copy || !hasValidLength(copy))
    throw new TypeError('bin must be the bytes of one whole Diameter message');
  const { commandCode, isRequest: request } = message.header;
  if (commandOf(copy) !== commandCode || isRequest(copy) !== request)
    throw new TypeError(`bin must be ${request ? 'a request' : 'an answer'} with command ${commandCode}`);
  return copy;
}
