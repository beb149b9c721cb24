/** What we advertise, and what two sets of capabilities have in common (RFC 6733 5.3). */
import { advertisementOf } from '../../dictionaries/codec/index.js';
import type { Capabilities, VendorApplication } from '../identity.js';
import type { ServicePolicy } from '../options.js';
import type { Application } from '../service/application.js';
import { overlay } from '../settings.js';
import { COMMON_APPLICATION, RELAY_APPLICATION } from '../wire.js';

const NO_INBAND_SECURITY = 0;
const TLS = 1;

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

/** The applications that a connection carries, or undefined if the two ends have none in common. */
export function negotiate(
  applications: readonly Application[],
  local: Capabilities,
  remote: Capabilities,
): Application[] | undefined {
  const theirs = applicationIdsOf(remote);
  const shared = [...applicationIdsOf(local)].filter(
    (id) => id === RELAY_APPLICATION || theirs.has(id) || theirs.has(RELAY_APPLICATION),
  );
  if (shared.length === 0) return undefined;
  const relays = shared.some((id) => !applications.some((each) => each.id === id));
  // 2.4: every node supports the common application, advertised or not.
  return applications.filter(
    ({ id }) => id === COMMON_APPLICATION || shared.includes(id) || (id === RELAY_APPLICATION && relays),
  );
}

export const offersTls = (capabilities: Capabilities): boolean =>
  capabilities['Inband-Security-Id'].includes(TLS);

function allowsClear({ 'Inband-Security-Id': ids }: Capabilities): boolean {
  return ids.length === 0 || ids.includes(NO_INBAND_SECURITY);
}

/** What to do about in-band security, or undefined if the two ends share no choice. */
export function chooseSecurity(
  local: Capabilities,
  remote: Capabilities,
  secure: boolean,
): 'upgrade' | 'none' | undefined {
  if (secure) return allowsClear(remote) || offersTls(remote) ? 'none' : undefined;
  if (offersTls(local) && offersTls(remote)) return 'upgrade';
  return allowsClear(local) && allowsClear(remote) ? 'none' : undefined;
}

/** The Inband-Security-Id of a CEA, which holds only the choice that was made. */
export function securityAnswer(local: Capabilities, remote: Capabilities, tls: boolean): number[] {
  if (tls && offersTls(remote)) return [TLS];
  return local['Inband-Security-Id'].filter((id) => id === NO_INBAND_SECURITY);
}
