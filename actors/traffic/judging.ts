/** Reading the answer to one of our requests, and deciding whether the caller may have it. */

import { AvpCode, findText, resultCodeOf, toleratedIn } from '../../dictionaries/codec/index.js';
import type { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Link } from '../state/link.js';
import { type Call, countersOf } from './call.js';
import { faultyAnswer, wrongAnswer } from './call-errors.js';
import { DRAINING } from './screening.js';

/** Decodes an answer and counts it. */
export function readAnswer(call: Call, link: Link, bin: Buffer, transportData: unknown): Packet {
  const answer = link.codecOf(call.application).decodeAnswer(bin, transportData, link.tolerance?.compiled);
  const row = countersOf(call, link);
  if (!row) return answer;
  row.answerReceived(bin);
  if (answer.errors.length > 0) row.errors++;
  if (link.tolerance && toleratedIn(answer).length > 0) row.tolerated++;
  return answer;
}

/** The error that the call fails with, if the answer is not acceptable. */
export function errorInAnswer(call: Call, link: Link, answer: Packet): DiameterError | undefined {
  const { commandCode } = call.request.header;
  if (answer.header.commandCode !== commandCode) return wrongAnswer(answer, link, commandCode);
  return answer.errors.length === 0 || acceptsErrors(call, answer) ? undefined : faultyAnswer(answer, link);
}

function acceptsErrors({ application, request }: Call, { errors }: Packet): boolean {
  const { answerErrors } = application.options;
  if (answerErrors !== undefined) return answerErrors === 'callback';
  // RFC 6733 6.2.2: errors that an agent finds in an answer's AVPs are for the request's sender to judge.
  return request.isRelayed && errors.every(({ path }) => path.length > 0);
}

/** Logs an unacceptable answer as `answerErrors` says. */
export function reportAnswer(call: Call, { peer }: Link, answer: Packet, { message }: DiameterError): void {
  const { service, self } = call;
  const { answerErrors } = call.application.options;
  if (answerErrors === 'report')
    service.log.warn('An answer with errors was discarded', {
      peer: peer.host,
      actor: self.id,
      why: message,
    });
  else if (answerErrors !== 'discard')
    service.faults.failedCall(peer, answer, resultCodeOf(answer.bin), message);
}

/** An answer whose errors an agent passes on is kept from `handleAnswer`, which did not ask for errors. */
export function isForHandleAnswer({ application: { options } }: Call, { errors }: Packet): boolean {
  return Boolean(options.handleAnswer) && (errors.length === 0 || options.answerErrors === 'callback');
}

/** Whether a node of ours turned the request away unhandled because it is stopping, so that another should have it. */
export const isDrainRefusal = ({ header, bin }: Packet): boolean =>
  header.isError &&
  resultCodeOf(bin) === DRAINING.code &&
  findText(bin, AvpCode.errorMessage) === DRAINING.message;
