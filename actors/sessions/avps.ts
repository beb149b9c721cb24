/** Reading the AVPs that sessions depend on, from messages of any dictionary. */
import type { Dictionary, Rule } from '../../dictionaries/dictionary.js';
import { isRecord } from '../util/checks.js';

export type Avps = Record<string, unknown>;

export const NO_AVPS: Readonly<Avps> = Object.freeze({});

/** RFC 6733 7.1 and RFC 8506 9. */
export const Code = {
  SUCCESS: 2001,
  LIMITED_SUCCESS: 2002,
  UNABLE_TO_DELIVER: 3002,
  TOO_BUSY: 3004,
  LOOP_DETECTED: 3005,
  OUT_OF_SPACE: 4002,
  END_USER_SERVICE_DENIED: 4010,
  CREDIT_CONTROL_NOT_APPLICABLE: 4011,
  CREDIT_LIMIT_REACHED: 4012,
  UNKNOWN_SESSION_ID: 5002,
  UNABLE_TO_COMPLY: 5012,
  USER_UNKNOWN: 5030,
} as const;

/** Values of CC-Request-Type. */
export const RequestType = { INITIAL: 1, UPDATE: 2, TERMINATION: 3, EVENT: 4 } as const;

/** A value of Auth-Session-State. */
export const NO_STATE_MAINTAINED = 1;

export const numberIn = (avps: Avps, name: string): number | undefined => {
  const value = avps[name];
  return typeof value === 'number' ? value : undefined;
};

export const textIn = (avps: Avps, name: string): string | undefined => {
  const value = avps[name];
  return typeof value === 'string' ? value : undefined;
};

/** Its Result-Code, or else its Experimental-Result-Code. */
export function resultIn(avps: Avps): number | undefined {
  const code = avps['Result-Code'];
  if (typeof code === 'number') return code;
  const experimental = avps['Experimental-Result'];
  return isRecord(experimental) ? numberIn(experimental, 'Experimental-Result-Code') : undefined;
}

/** 1xxx counts, since the session must go on for the next round of an authentication. */
export const isSuccess = (code: number): boolean => code < 3000;

/** The request was not acted on, and another server or a later try may do better. */
export const isTemporary = (code: number): boolean =>
  code === Code.TOO_BUSY || code === Code.UNABLE_TO_DELIVER || code === Code.LOOP_DETECTED;

const NO_SERVICES: readonly Avps[] = [];

export function servicesIn(avps: Avps): readonly Avps[] {
  const services = avps['Multiple-Services-Credit-Control'];
  return Array.isArray(services) ? services.filter(isRecord) : NO_SERVICES;
}

/** The times that an authorization answer sets, in milliseconds (RFC 6733 8.9, 8.10 and 8.13). */
export function lifetimesIn(avps: Avps): { reauthorize: number; end: number } {
  const NEVER = Number.POSITIVE_INFINITY;
  const given = numberIn(avps, 'Authorization-Lifetime');
  const lifetime = given === undefined || given === 0xffffffff ? NEVER : given;
  // A lifetime of zero asks for another request at once. With no grace there would be no time to send it.
  const withGrace = lifetime + (numberIn(avps, 'Auth-Grace-Period') ?? 0) || NEVER;
  return {
    reauthorize: lifetime * 1000,
    end: Math.min(withGrace, numberIn(avps, 'Session-Timeout') || NEVER) * 1000,
  };
}

export const rulesOf = ({ messages }: Dictionary, command: string): readonly Rule[] | undefined =>
  messages.find(({ name }) => name === command)?.rules;

export const allows = (dictionary: Dictionary, command: string, avp: string): boolean =>
  rulesOf(dictionary, command)?.some(({ name }) => name === avp) === true;

/** Gx has no ASR: an RAR with this AVP ends a session (TS 29.212). Its other RARs ask for no update. */
export const RELEASE_CAUSE = 'Session-Release-Cause';

/** Those of the AVPs that a command's grammar names. */
export const pickAvps = (dictionary: Dictionary, command: string, avps: Avps): Avps =>
  Object.fromEntries(Object.entries(avps).filter(([name]) => allows(dictionary, command, name)));
