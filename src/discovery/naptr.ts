/** Which NAPTR records are for us: RFC 6408 3 and 5, on RFC 3958's S-NAPTR. */

import type { Answer, NaptrData } from 'dns-packet';
import type { Protocol } from './dialling.js';
import { canonical } from './names.js';

/** A NAPTR record for Diameter. */
export interface Pointer extends NaptrData {
  /** Undefined if it is for Diameter as a whole. */
  readonly application: number | undefined;
  /** Its protocol tags. With none, it is for every protocol. */
  readonly tags: readonly string[];
}

const TAGS: Record<Protocol, string> = {
  tls: 'diameter.tls.tcp',
  tcp: 'diameter.tcp',
  sctp: 'diameter.sctp',
};

/** RFC 6408 4 asks zones to keep these, from RFC 3588. */
const LEGACY = new Map([
  ['aaa+d2t', 'aaa:diameter.tcp'],
  ['aaa+d2s', 'aaa:diameter.sctp'],
]);

/** The records that are for Diameter, by order and then preference. */
export function pointersIn(records: readonly Answer[]): Pointer[] {
  const pointers = records.flatMap((record): Pointer[] => {
    if (record.type !== 'NAPTR') return [];
    const { data } = record;
    const [flags, services] = [data.flags.toLowerCase(), data.services.toLowerCase()];
    const [service = '', ...tags] = (LEGACY.get(services) ?? services).split(':');
    const match = /^aaa(?:\+ap(0|[1-9]\d{0,9}))?$/.exec(service);
    // S-NAPTR has no regular expressions, and no other flags.
    if (!match || data.regexp !== '' || !['', 's', 'a'].includes(flags)) return [];
    const application = match[1] === undefined ? undefined : Number(match[1]);
    return [{ ...data, flags, replacement: canonical(data.replacement), application, tags }];
  });
  return pointers.sort(
    (a, b) => a.order - b.order || a.preference - b.preference || a.replacement.localeCompare(b.replacement),
  );
}

/** RFC 6408 5: where any record names an application, only those that name ours count. */
export function forApplication(pointers: Pointer[], wanted: number | undefined): Pointer[] {
  if (wanted === undefined || pointers.every(({ application }) => application === undefined)) return pointers;
  return pointers.filter(({ application }) => application === wanted);
}

export const offers = ({ tags }: Pointer, protocol: Protocol): boolean =>
  tags.length === 0 || tags.includes(TAGS[protocol]);
