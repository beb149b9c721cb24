/** The applications that the agent names in CER and CEA. Whichever they are, it relays them all. */
import type { Capabilities } from '../index.js';
import type { Place } from './file/faults.js';
import type { AgentFile } from './file/schema.js';
import type { Names } from './names.js';

const BASE_ACCOUNTING = 3;
/** RFC 6733 11.3: the ids below this are for standards-track applications. */
const FIRST_VENDOR_SPECIFIC = 0x01000000;

export function capabilitiesFor(
  entries: NonNullable<AgentFile['advertise']>,
  names: Names,
  place: Place,
): Partial<Capabilities> {
  const plain = { 'Auth-Application-Id': new Set<number>(), 'Acct-Application-Id': new Set<number>() };
  const vendorSpecific = new Map<string, Capabilities['Vendor-Specific-Application-Id'][number]>();
  const vendors = new Set<number>();
  for (const [index, entry] of entries.entries()) {
    const application = names.application(entry.application, place.at(index, 'application'));
    if (!application) continue;
    const { id, dictionary } = application;
    const owner = dictionary?.vendor?.id ?? 0;
    const { vendor = id < FIRST_VENDOR_SPECIFIC ? 0 : owner, accounting = id === BASE_ACCOUNTING } = entry;
    const avp = accounting ? 'Acct-Application-Id' : 'Auth-Application-Id';
    if (vendor === 0) plain[avp].add(id);
    else vendorSpecific.set(`${vendor} ${avp} ${id}`, { 'Vendor-Id': vendor, [avp]: id });
    if (vendor || owner) vendors.add(vendor || owner);
  }
  return {
    'Auth-Application-Id': [...plain['Auth-Application-Id']],
    'Acct-Application-Id': [...plain['Acct-Application-Id']],
    'Vendor-Specific-Application-Id': [...vendorSpecific.values()],
    'Supported-Vendor-Id': [...vendors],
  };
}
