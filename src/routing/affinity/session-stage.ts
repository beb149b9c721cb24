/** What a request and its answer mean for their session, read from the bytes of any application. */
import { createHash } from 'node:crypto';
import { applicationOf, commandOf } from '../../../actors/model/wire.js';
import { AvpCode, baseResultCodeOf, int32At, resultCodeOf } from '../../../dictionaries/codec/index.js';
import { readText } from '../../../dictionaries/codec/read-value.js';
import { AvpCursor } from '../../../dictionaries/codec/wire.js';

/** An `unmarked` request, such as an AAR, does not say whether it is the first of its session. */
export type Stage = 'opening' | 'continuing' | 'unmarked' | 'closing' | 'event' | 'stateless' | 'fromServer';

export interface SessionRequest {
  /** The id of the session's binding in the store. */
  readonly id: string;
  readonly stage: Stage;
}

const [RE_AUTH, ACCOUNTING, ABORT_SESSION, SESSION_TERMINATION, SPENDING_STATUS] = [
  258, 271, 274, 275, 8388636,
];
const [AUTH_SESSION_STATE, CC_REQUEST_TYPE, ACCOUNTING_RECORD_TYPE] = [277, 416, 480];
const NO_STATE_MAINTAINED = 1;
/** Gx, Gxx and S9, whose sessions a PCRF holds for an IP-CAN session. */
export const GATEWAY_APPLICATIONS = [16777238, 16777266, 16777267];
export const RX = 16777236;
const [AUTHENTICATION_REJECTED, UNKNOWN_SESSION_ID, AUTHORIZATION_REJECTED] = [4001, 5002, 5003];

/** By the values of CC-Request-Type (RFC 8506 8.3) and Accounting-Record-Type (RFC 6733 9.8.1). */
const CREDIT_STAGES: readonly (Stage | undefined)[] = [
  undefined,
  'opening',
  'continuing',
  'closing',
  'event',
];
const ACCOUNTING_STAGES: readonly (Stage | undefined)[] = [
  undefined,
  'event',
  'opening',
  'continuing',
  'closing',
];

/** Peers choose Session-Ids, so a longer one is kept as its digest. */
const LONGEST_ID = 200;

const int32In = ({ bin, dataStart, end }: AvpCursor): number =>
  end - dataStart === 4 ? int32At(bin, dataStart) : -1;

function stageOfCommand(command: number): Stage | undefined {
  if (command === RE_AUTH || command === ABORT_SESSION || command === SPENDING_STATUS) return 'fromServer';
  return command === SESSION_TERMINATION ? 'closing' : undefined;
}

function stageIn(cursor: AvpCursor): Stage | undefined {
  if (cursor.code === CC_REQUEST_TYPE) return CREDIT_STAGES[int32In(cursor)];
  return cursor.code === ACCOUNTING_RECORD_TYPE ? ACCOUNTING_STAGES[int32In(cursor)] : undefined;
}

/** Undefined for a request with no Session-Id. */
export function sessionRequestOf(bin: Buffer): SessionRequest | undefined {
  const command = commandOf(bin);
  let stage = stageOfCommand(command);
  let sessionId: string | undefined;
  let isStateless = false;
  for (const cursor = new AvpCursor(bin); !(sessionId && stage) && cursor.next(); ) {
    if (cursor.vendorId !== undefined) continue;
    if (cursor.code === AvpCode.sessionId) sessionId ??= readText(bin, cursor.dataStart, cursor.end);
    else if (cursor.code === AUTH_SESSION_STATE) isStateless = int32In(cursor) === NO_STATE_MAINTAINED;
    else stage ??= stageIn(cursor);
  }
  if (!sessionId) return undefined;
  if (sessionId.length > LONGEST_ID) sessionId = createHash('sha256').update(sessionId).digest('base64');
  // RFC 6733 9.6: a session's accounting has the same Session-Id, but it may have another server and end later.
  const id = `${command === ACCOUNTING ? 'accounting' : applicationOf(bin)} ${sessionId}`;
  return { id, stage: stage ?? (isStateless ? 'stateless' : 'unmarked') };
}

/** RFC 6733 8.11: the server has the last word, unless the request's type says that there is a session. */
function keepsState(stage: Stage, answer: Buffer): boolean {
  if (stage !== 'unmarked' && stage !== 'stateless') return true;
  const cursor = new AvpCursor(answer);
  return cursor.find(AUTH_SESSION_STATE) ? int32In(cursor) !== NO_STATE_MAINTAINED : stage !== 'stateless';
}

/**
 * - `accepted`: whoever answered has the session.
 * - `ended`: the session is over.
 * - `disowned`: whoever answered does not have the session, which ends it only if that was its server.
 * - `unchanged`: the answer says nothing of where the session is.
 */
export type Outcome = 'accepted' | 'ended' | 'disowned' | 'unchanged';

export function outcomeOf(stage: Stage, application: number, answer: Buffer): Outcome {
  const kind = Math.floor((resultCodeOf(answer) ?? 0) / 1000);
  if (kind === 3) return 'unchanged';
  if (stage === 'closing') return 'ended';
  // An authentication of several rounds needs one server, even if it keeps no state afterwards.
  if (kind === 1) return 'accepted';
  if (kind === 2) return keepsState(stage, answer) ? 'accepted' : 'ended';
  const code = baseResultCodeOf(answer);
  if (code === UNKNOWN_SESSION_ID) return 'disowned';
  // A PCRF that refuses a change keeps the session as it was, and its client ends that later.
  if (application === RX || GATEWAY_APPLICATIONS.includes(application)) return 'unchanged';
  const isRejected = code === AUTHENTICATION_REJECTED || code === AUTHORIZATION_REJECTED;
  return stage === 'stateless' || (isRejected && stage !== 'fromServer') ? 'disowned' : 'unchanged';
}
