import { advertisementOf } from '../../dictionaries/codec/index.js';
import type { Capabilities, VendorApplication } from '../model/capabilities.js';
import type { ServicePolicy } from '../model/service-options.js';
import { overlay } from '../util/merge.js';
import type { Application } from './application.js';

/** The user's capabilities, with what they left out filled in. */
export function advertise(
  given: ServicePolicy['capabilities'],
  applications: readonly Application[],
): Capabilities {
  const namesIds =
    given['Auth-Application-Id'] ?? given['Acct-Application-Id'] ?? given['Vendor-Specific-Application-Id'];
  const entries = [...new Map(applications.map((each) => [each.id, advertisementOf(each.dictionary)]))];
  const implied = namesIds ? [] : entries;
  const plain = (wanted: 'auth' | 'acct'): number[] =>
    implied.filter(([, { kind, vendorId }]) => kind === wanted && vendorId === undefined).map(([id]) => id);
  const vendorSpecific = implied.flatMap(([id, { kind, vendorId }]): VendorApplication[] =>
    vendorId === undefined
      ? []
      : [{ 'Vendor-Id': vendorId, [kind === 'auth' ? 'Auth-Application-Id' : 'Acct-Application-Id']: id }],
  );
  const defaults: Capabilities = {
    'Origin-Host': given['Origin-Host'],
    'Origin-Realm': given['Origin-Realm'],
    'Host-IP-Address': [],
    'Vendor-Id': 0,
    'Product-Name': 'diameter-actors',
    'Supported-Vendor-Id': [...new Set(entries.flatMap(([, each]) => each.supportedVendors))],
    'Auth-Application-Id': plain('auth'),
    'Inband-Security-Id': [],
    'Acct-Application-Id': plain('acct'),
    'Vendor-Specific-Application-Id': vendorSpecific,
  };
  // 8.16: an Origin-State-Id of zero means that there is none.
  return overlay(defaults, { ...given, 'Origin-State-Id': given['Origin-State-Id'] || undefined });
}
