/** What two sets of capabilities have in common (RFC 6733 5.3). */

import type { Capabilities } from '../model/capabilities.js';
import { applicationIdsOf, INBAND_TLS, NO_INBAND_SECURITY, offersTls } from '../model/capabilities.js';
import { COMMON_APPLICATION, RELAY_APPLICATION } from '../model/wire.js';
import type { Application } from '../state/application.js';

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
  if (tls && offersTls(remote)) return [INBAND_TLS];
  return local['Inband-Security-Id'].filter((id) => id === NO_INBAND_SECURITY);
}
