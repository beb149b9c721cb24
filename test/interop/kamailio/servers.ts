/** An HSS with handlers by name, and an OCS and a PCRF that keep sessions, all on the bundled dictionaries. */
import { randomBytes } from 'node:crypto';
import cx from 'diameter-actors/dictionaries/cx';
import ro from 'diameter-actors/dictionaries/ro';
import rx from 'diameter-actors/dictionaries/rx';
import { authorizationServer, creditControlServer } from 'diameter-actors/sessions';
import { md5 } from './phones.js';

export const SCSCF = 'sip:127.0.0.1:22061';

const success = { 'Auth-Session-State': 1, 'Result-Code': 2001 };
const experimental = (code: number) => ({
  'Auth-Session-State': 1,
  'Experimental-Result': { 'Vendor-Id': 10415, 'Experimental-Result-Code': code },
});

const profile = (uri: string) =>
  `<?xml version="1.0" encoding="UTF-8"?><IMSSubscription><PrivateID>${uri.slice(4)}</PrivateID>` +
  `<ServiceProfile><PublicIdentity><Identity>${uri}</Identity></PublicIdentity></ServiceProfile></IMSSubscription>`;

/** Whatever the scheme, a phone proves itself with this. */
export const PASSWORD = 'xres1234';

function vector(scheme: string, user: string) {
  if (scheme === 'SIP Digest') {
    const digest = { 'Digest-QoP': 'auth', 'Digest-HA1': md5(`${user}:ims.test:${PASSWORD}`) };
    return { 'SIP-Digest-Authenticate': { 'Digest-Realm': 'ims.test', ...digest } };
  }
  if (scheme === 'Digest-MD5') return { 'SIP-Authenticate': randomBytes(16), 'SIP-Authorization': PASSWORD };
  const keys = { 'Confidentiality-Key': Buffer.alloc(16, 2), 'Integrity-Key': Buffer.alloc(16, 3) };
  return { 'SIP-Authenticate': randomBytes(32), 'SIP-Authorization': PASSWORD, ...keys };
}

export const HSS = {
  dictionary: cx,
  handleRequest: {
    UAR({ msg }) {
      if (msg['User-Name'].startsWith('nobody')) return experimental(5001);
      if (msg['User-Name'].startsWith('new'))
        return { ...experimental(2001), 'Server-Capabilities': { 'Mandatory-Capability': [1] } };
      return { ...experimental(2002), 'Server-Name': SCSCF };
    },
    LIR: () => ({ ...success, 'Server-Name': SCSCF }),
    MAR({ msg }) {
      const scheme = msg['SIP-Auth-Data-Item']['SIP-Authentication-Scheme'];
      const item = { 'SIP-Item-Number': 1, 'SIP-Authentication-Scheme': scheme };
      return {
        ...success,
        'User-Name': msg['User-Name'],
        'Public-Identity': msg['Public-Identity'],
        'SIP-Number-Auth-Items': 1,
        'SIP-Auth-Data-Item': [{ ...item, ...vector(scheme, msg['User-Name']) }],
      };
    },
    SAR: ({ msg }) => ({
      ...success,
      'User-Name': msg['User-Name'],
      'User-Data': profile(msg['Public-Identity'][0] ?? ''),
    }),
  },
};

/** Four seconds, of which Kamailio uses two before it asks again. */
const GRANT = { 'Granted-Service-Unit': { 'CC-Time': 4 }, 'Validity-Time': 600, 'Result-Code': 2001 };

const ending = (endings: object[]) => (session, reason) =>
  void endings.push({ id: session.id, state: session.state, reason });

function charge({ msg }, { state }) {
  for (const service of msg['Multiple-Services-Credit-Control'])
    for (const units of service['Used-Service-Unit']) state.seconds += units['CC-Time'];
  state.requests++;
  return { 'Multiple-Services-Credit-Control': msg['CC-Request-Type'] === 3 ? [] : [GRANT] };
}

/** Each session that ends is added to `endings`. */
export const ocs = (endings: object[]) =>
  creditControlServer({
    dictionary: ro,
    state: { seconds: 0, requests: 0 },
    initial: charge,
    update: charge,
    termination: charge,
    ended: ending(endings),
  });

export const pcrf = (endings: object[]) =>
  authorizationServer({
    dictionary: rx,
    state: { mediaType: undefined },
    initial({ msg }, { state }) {
      state.mediaType = msg['Media-Component-Description'][0]?.['Media-Type'];
      return {};
    },
    update: () => ({}),
    ended: ending(endings),
  });
