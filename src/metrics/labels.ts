/** Label values. Whatever a peer can choose passes through here, so no peer can mint series without end. */
import { identityKey } from '../../actors/model/identity.js';
import { COMMON_APPLICATION } from '../../actors/model/wire.js';
import type { ServiceRuntime } from '../../actors/state/service-runtime.js';
import { clip, printable } from '../../actors/util/log.js';
import base from '../../dictionaries/generated/base.js';

export const UNKNOWN = 'unknown';
const OTHER = 'other';
const MOST_RESULT_CODES = 64;

function admit(seen: Set<string>, most: number, value: string): boolean {
  if (seen.size < most) seen.add(value);
  return seen.has(value);
}

export class Labels {
  private readonly peers = new Set<string>();
  private readonly results = new Set<string>();

  constructor(private readonly maxPeers: number) {}

  peer(host: string | undefined): string {
    if (host === undefined) return UNKNOWN;
    if (this.peers.has(host)) return host;
    const label = printable(identityKey(clip(host)));
    return admit(this.peers, this.maxPeers, label) ? label : OTHER;
  }

  /** Codes beyond the bound keep their class, so that `5...` as a pattern still finds every failure. */
  result(code: string): string {
    if (this.results.has(code)) return code;
    if (!/^[1-5]\d{3}$/.test(code)) return OTHER;
    return admit(this.results, MOST_RESULT_CODES, code) ? code : `${code[0]}xxx`;
  }
}

/** The application's alias and the command's names, for one row of a connection's counters. */
export function namesOf(
  { applications }: ServiceRuntime,
  applicationId: number | undefined,
  commandCode: number | undefined,
): Record<'application' | 'request' | 'answer', string> {
  const application = [...applications.values()].find(({ id }) => id === applicationId);
  const common = applicationId === COMMON_APPLICATION;
  const messages = [...(application?.dictionary.messages ?? []), ...(common ? base.messages : [])];
  const nameOf = (isRequest: boolean): string =>
    messages.find(({ code = -1, flags }) => code === commandCode && flags >= 0x80 === isRequest)?.name ??
    UNKNOWN;
  return {
    application: application?.alias ?? (common ? 'common' : UNKNOWN),
    request: nameOf(true),
    answer: nameOf(false),
  };
}
