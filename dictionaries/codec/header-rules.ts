/** What RFC 6733 asks of a message's header. */
import type { DecodeError, Header, Packet } from '../packet.js';
import { avpOf } from './failed-avp.js';
import type { FaultLog } from './fault-log.js';
import { baseResultCodeOf } from './scan.js';
import type { Context } from './schema.js';
import type { Tolerance } from './tolerance.js';
import { AvpCode, AvpCursor, CommandFlag, copyOf, putHeader, Result } from './wire.js';

export function headerFaults(header: Header, size: number, unsupported: boolean): DecodeError[] {
  const errors: DecodeError[] = [];
  const add = (code: number, message: string): unknown => errors.push({ code, path: [], message });
  const { length, version, isRequest } = header;
  if (length !== size)
    add(Result.invalidMessageLength, `Message Length is ${length}, but there are ${size} bytes`);
  else if (length % 4 !== 0)
    add(Result.invalidMessageLength, `Message Length ${length} is not a multiple of 4`);
  if (version !== 1) add(Result.unsupportedVersion, `Version ${version} is not supported`);
  if (isRequest && unsupported)
    add(Result.commandUnsupported, `Command ${header.commandCode} is not supported`);
  if (isRequest && header.isError) add(Result.invalidHeaderBits, 'The request has the E bit');
  return errors;
}

/** RFC 6733 7.1: information, success and transient failures never have the E bit. */
export const forbidsErrorBit = (resultCode = 0): boolean => [1, 2, 4].includes(Math.floor(resultCode / 1000));

/** Information or success: a code that a caller takes for good news. */
export const isSuccess = (resultCode = 0): boolean => resultCode >= 1000 && resultCode < 3000;

/** For an answer with the E bit, which must not pass for a success. */
export function checkErrorCode(context: Context, bin: Buffer, faults: FaultLog, rules?: Tolerance): void {
  const resultCode = baseResultCodeOf(bin);
  const cursor = new AvpCursor(bin);
  if (!isSuccess(resultCode) || !cursor.find(AvpCode.resultCode)) return;
  const avp = avpOf(cursor, copyOf(bin, cursor.dataStart, cursor.end), context.avpAt(cursor));
  const problem = 'is no error, but the answer has the E bit';
  faults.add(Result.invalidAvpValue, problem, () => avp, rules?.at('Result-Code'));
}

export function withAnswerHeader(bin: Buffer, { header }: Packet, isError: boolean): Buffer {
  const flags = (header.isProxiable ? CommandFlag.proxiable : 0) | (isError ? CommandFlag.error : 0);
  return putHeader(
    bin,
    flags,
    header.commandCode,
    header.applicationId,
    header.hopByHopId,
    header.endToEndId,
  );
}
