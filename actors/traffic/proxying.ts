/** A proxy's changes to the request that it forwards and the answer that it passes back. */
import {
  AvpCode,
  baseResultCodeOf,
  checkHeader,
  encodeRaw,
  findText,
  hasChanges,
  patchHeader,
  withChanges,
} from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Edit } from '../model/edit.js';
import { identityKey } from '../model/identity.js';
import { isProtocolError, Result } from '../model/wire.js';
import type { Exchange } from './answers.js';
import { checkEdit, newBytesIn } from './edits.js';

const ERROR_REPORTING_HOST = 294;

/** RFC 6733 6.2.2, 7.1 and 7.1.3: a new Result-Code decides the E bit, and a failure names who set it. */
function withResultOwned(edited: Buffer, original: Buffer, { codec, transport }: Exchange): Buffer {
  const code = baseResultCodeOf(edited);
  if (code === undefined || code === baseResultCodeOf(original)) return edited;
  // A permanent failure may come with or without the E bit (7.1.5).
  if (code < 5000) patchHeader(edited, { isError: isProtocolError(code) });
  const reporter = findText(edited, ERROR_REPORTING_HOST);
  const namedByUser = reporter !== undefined && reporter !== findText(original, ERROR_REPORTING_HOST);
  const isOurs = identityKey(findText(edited, AvpCode.originHost) ?? '') === transport.hostKey;
  if (code < 3000 || code === Result.REDIRECT_INDICATION || namedByUser || (isOurs && !reporter))
    return edited;
  return withChanges(edited, { set: { 'Error-Reporting-Host': transport.origin.host } }, codec.context);
}

/** The bytes of the exchange's request, or of the answer to it, with these changes. */
export function encodeEdited(exchange: Exchange, packet: Packet, edit: Edit): Buffer {
  const { request, codec, transport } = exchange;
  checkEdit(edit);
  const { name, header } = packet;
  let { bin } = packet;
  const bytes = newBytesIn(edit, packet);
  if (bytes) {
    bin = bytes;
    if (header.isRequest) patchHeader(bin, header);
  } else if (edit.msg !== undefined) {
    if (name === undefined)
      throw new TypeError(
        `Command ${header.commandCode} is not in the dictionary, so give set, remove, add or avps, not msg`,
      );
    bin = header.isRequest
      ? codec.encodeRequest(name, edit.msg, transport.origin, 0, 0)
      : codec.encodeAnswer(request, name, edit.msg, transport.origin);
    if (header.isRequest) patchHeader(bin, header);
  } else if (edit !== packet && edit.avps) bin = encodeRaw(header, edit.avps, codec);
  if (hasChanges(edit)) bin = withChanges(bin, edit, codec.context);
  if (!header.isRequest && bin !== packet.bin) bin = withResultOwned(bin, packet.bin, exchange);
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
