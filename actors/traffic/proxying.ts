/** A proxy's changes to the request that it forwards and the answer that it passes back. */
import {
  checkHeader,
  encodeRaw,
  hasChanges,
  patchHeader,
  withChanges,
} from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Edit } from '../callbacks.js';
import type { Exchange } from './answers.js';
import { checkEdit } from './outgoing.js';

/** The bytes of the exchange's request, or of the answer to it, with these changes. */
export function encodeEdited({ request, codec, transport }: Exchange, packet: Packet, edit: Edit): Buffer {
  checkEdit(edit);
  const { name, header } = packet;
  let { bin } = packet;
  if (edit.msg !== undefined) {
    if (name === undefined)
      throw new TypeError(
        `Command ${header.commandCode} is not in the dictionary, so give set, remove, add or avps, not msg`,
      );
    bin = header.isRequest
      ? codec.encodeRequest(name, edit.msg, transport.origin, 0, 0)
      : codec.encodeAnswer(request, name, edit.msg, transport.origin);
    // An answer's E bit follows from its new Result-Code.
    if (header.isRequest) patchHeader(bin, header);
  } else if (edit !== packet && edit.avps) bin = encodeRaw(header, edit.avps, codec);
  if (hasChanges(edit)) bin = withChanges(bin, edit, codec.context);
  if (edit.header && edit.header !== header) {
    checkHeader(edit.header);
    bin = Buffer.from(bin);
    patchHeader(bin, edit.header);
  }
  return bin;
}

/** What an edit attaches for the transport. A copy of what came in belongs to another connection. */
export const transportDataOf = ({ transportData }: Edit, received: Packet): unknown =>
  transportData === received.transportData ? undefined : transportData;
