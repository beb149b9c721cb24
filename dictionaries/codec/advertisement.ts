import type { Dictionary } from '../dictionary.js';
import { CommandFlag, RELAY_APPLICATION } from './wire.js';

const BASE_ACCOUNTING = 3;
const ACCOUNTING_COMMAND = 271;
/** RFC 6733 11.3: the ids below this are for standards-track applications. */
const FIRST_VENDOR_SPECIFIC = 0x01000000;

/** How an application belongs in CER and CEA. */
export interface Advertisement {
  kind: 'auth' | 'acct';
  /** Present when the id goes in a Vendor-Specific-Application-Id. */
  vendorId?: number;
  /** For Supported-Vendor-Id. */
  supportedVendors: number[];
}

function isAccounting({ id, messages }: Dictionary): boolean {
  if (id === BASE_ACCOUNTING) return true;
  const requests = messages.filter(({ flags }) => flags & CommandFlag.request);
  const lists = (name: string): boolean =>
    requests.some(({ rules }) => rules.some((rule) => rule.name === name));
  if (lists('Auth-Application-Id')) return false;
  return (
    lists('Acct-Application-Id') ||
    (requests.length > 0 && requests.every(({ code }) => code === ACCOUNTING_COMMAND))
  );
}

/** How a dictionary's application belongs in CER and CEA. */
export function advertisementOf(dictionary: Dictionary): Advertisement {
  const { id = 0, vendor, avps } = dictionary;
  const kind = isAccounting(dictionary) ? 'acct' : 'auth';
  const vendors = new Set([vendor?.id, ...avps.map((avp) => avp.vendorId)]);
  const supportedVendors = [...vendors].filter((each): each is number => Boolean(each));
  const [vendorId] = supportedVendors;
  const vendorSpecific = id >= FIRST_VENDOR_SPECIFIC && id !== RELAY_APPLICATION && vendorId !== undefined;
  return vendorSpecific ? { kind, vendorId, supportedVendors } : { kind, supportedVendors };
}
