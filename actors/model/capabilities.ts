/** What each end says of itself in capabilities exchange (RFC 6733 5.3). */
import { RELAY_APPLICATION } from '../../dictionaries/codec/index.js';
import type { Address, Avp } from '../../dictionaries/packet.js';
import { COMMON_APPLICATION } from './wire.js';

/** A Vendor-Specific-Application-Id (RFC 6733 6.11). */
export interface VendorApplication {
  readonly 'Vendor-Id'?: number | undefined;
  readonly 'Auth-Application-Id'?: number | undefined;
  readonly 'Acct-Application-Id'?: number | undefined;
}

/** What one side says of itself in CER or CEA (RFC 6733 5.3). */
export interface Capabilities {
  readonly 'Origin-Host': string;
  readonly 'Origin-Realm': string;
  readonly 'Host-IP-Address': readonly Address[];
  readonly 'Vendor-Id': number;
  readonly 'Product-Name': string;
  readonly 'Origin-State-Id'?: number | undefined;
  readonly 'Supported-Vendor-Id': readonly number[];
  readonly 'Auth-Application-Id': readonly number[];
  readonly 'Inband-Security-Id': readonly number[];
  readonly 'Acct-Application-Id': readonly number[];
  readonly 'Vendor-Specific-Application-Id': readonly VendorApplication[];
  readonly 'Firmware-Revision'?: number | undefined;
  /** Any other AVPs. */
  readonly AVP?: readonly Avp[] | undefined;
}

/** The values of Inband-Security-Id (RFC 6733 6.10). */
export const NO_INBAND_SECURITY = 0;
export const INBAND_TLS = 1;

export function applicationIdsOf(capabilities: Capabilities): Set<number> {
  const grouped = capabilities['Vendor-Specific-Application-Id'].flatMap((each) =>
    [each['Auth-Application-Id'], each['Acct-Application-Id']].filter((id) => id !== undefined),
  );
  return new Set([
    ...capabilities['Auth-Application-Id'],
    ...capabilities['Acct-Application-Id'],
    ...grouped,
  ]);
}

/** Whether a peer that advertised `ids` takes this application. */
export function supports(ids: ReadonlySet<number>, applicationId: number): boolean {
  return ids.has(applicationId) || ids.has(RELAY_APPLICATION) || applicationId === COMMON_APPLICATION;
}

export const offersTls = (capabilities: Capabilities): boolean =>
  capabilities['Inband-Security-Id'].includes(INBAND_TLS);
