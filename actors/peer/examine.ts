/** Deciding whether to accept a peer, from its capabilities, its certificate and the user's callbacks. */

import { messageOf } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Capabilities } from '../model/capabilities.js';
import { identityKey, type Peer } from '../model/identity.js';
import type { CapabilitiesCallback } from '../model/transport-options.js';
import { isSuccess, Result } from '../model/wire.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { isInteger } from '../util/checks.js';
import { quote } from '../util/log.js';

export interface Refusal {
  readonly resultCode: number | 'discard';
  readonly message: string;
  readonly callback?: CapabilitiesCallback | undefined;
}

/** A CER or CEA without errors has these keys, by its grammar. */
function holdsCapabilities(msg: object | undefined): msg is Capabilities {
  return msg !== undefined && 'Origin-Host' in msg && 'Auth-Application-Id' in msg;
}

export function capabilitiesIn({ msg }: Packet): Capabilities | undefined {
  const { 'Result-Code': _code, 'Error-Message': _text, 'Failed-AVP': _failed, ...rest } = msg ?? {};
  return holdsCapabilities(rest) ? rest : undefined;
}

const UNREADABLE: Capabilities = {
  'Origin-Host': '',
  'Origin-Realm': '',
  'Host-IP-Address': [],
  'Vendor-Id': 0,
  'Product-Name': '',
  'Supported-Vendor-Id': [],
  'Auth-Application-Id': [],
  'Inband-Security-Id': [],
  'Acct-Application-Id': [],
  'Vendor-Specific-Application-Id': [],
};

/** The capabilities in a faulty CER or CEA, with empty values for what it lacks. */
export const readableCapabilities = ({ msg }: Packet): Capabilities => ({ ...UNREADABLE, ...msg });

/** Checks that the peer is who it must be. `upgrading` says that its certificate is yet to come. */
export function checkIdentity(
  { settings }: TransportRuntime,
  peer: Peer,
  upgrading: boolean,
): Refusal | undefined {
  const { peerHost, verifyOriginHost } = settings;
  const unknown = (message: string): Refusal => ({ resultCode: Result.UNKNOWN_PEER, message });
  const host = quote(peer.host);
  if (peerHost !== undefined && identityKey(peerHost) !== identityKey(peer.host)) {
    return unknown(`The peer is ${host}, not ${quote(peerHost)} (peerHost)`);
  }
  if (!verifyOriginHost || upgrading) return undefined;
  if (!peer.certificate) return unknown(`${host} presented no verified certificate (verifyOriginHost)`);
  // OpenSSL reads a leading dot as "any subdomain", and Node throws at a NUL.
  const named = !/^\.|\0/.test(peer.host) && peer.certificate.checkHost(peer.host) !== undefined;
  return named ? undefined : unknown(`The peer's certificate does not name ${host} (verifyOriginHost)`);
}

/** Asks each `capabilitiesCb` until one does not say `ok`. Gives a Result-Code of success, or a refusal. */
export async function askCallbacks(
  service: ServiceRuntime,
  { settings }: TransportRuntime,
  peer: Peer,
  upgrading: boolean,
): Promise<number | Refusal> {
  for (const callback of settings.capabilitiesCb) {
    try {
      const verdict = await callback(peer, { service: service.name, upgrading });
      if (verdict === 'ok') continue;
      const resultCode = verdict === 'unknown' ? Result.UNKNOWN_PEER : verdict;
      if (resultCode !== 'discard' && !isInteger(resultCode, 1000, 5999)) {
        throw new TypeError("It must return 'ok', 'unknown', 'discard' or a Result-Code");
      }
      if (resultCode !== 'discard' && isSuccess(resultCode)) return resultCode;
      return {
        resultCode,
        callback,
        message: `capabilitiesCb refused ${quote(peer.host)} with ${resultCode}`,
      };
    } catch (err) {
      service.log.error('A callback failed', {
        callback: 'capabilitiesCb',
        peer: peer.host,
        actor: peer.ref,
        err,
      });
      return {
        resultCode: Result.UNABLE_TO_COMPLY,
        callback,
        message: `capabilitiesCb failed: ${messageOf(err)}`,
      };
    }
  }
  return Result.SUCCESS;
}
