import { loadDictionary } from 'diameter-actors/compiler';
import { expect, test } from 'vitest';
import { bundledAvps, identityOf } from '../bundled/dictionaries.js';
import { WIRESHARK_XML } from './sources.js';

const wireshark = loadDictionary(WIRESHARK_XML).avps;
const byIdentity = new Map(wireshark.map((avp) => [identityOf(avp), avp]));
const ours = bundledAvps();
const pairs = ours.flatMap((avp) => {
  const theirs = byIdentity.get(identityOf(avp));
  return theirs ? [[avp, theirs] as const] : [];
});

/** Wireshark adds prefixes and suffixes to keep its names unique. */
const fold = (name: string) =>
  name
    .toLowerCase()
    .replace(/^(3gpp|cx|sh)-|-gx$/g, '')
    .replaceAll('-', '');

/** The same AVP under another name. */
const otherNames = {
  '1xRTT-RCID': 'OnexRTT-RCID',
  '3GPP-IPv6-DNS-Servers': '3GPP-IPv6-DNS-Server',
  'Acct-Multi-Session-Id': 'Accounting-Multi-Session-Id',
  'Acct-Tunnel-Connection': 'Tunnel-Connection-ID',
  'Call-Barring-Info': 'Call-Barring-Infor-List',
  'IP-Realm-Default-Indication': 'IP-Realm-Default-Indicator',
  'ISUP-Cause': 'ISUP-Release-Cause',
  'Local-GW-Inserted-Indication': 'Local-GW-Inserted-Indicator',
  'MMTel-SService-Type': 'MMTel-Service-Type',
  'MT-LR-Termination-Cause': 'Termination-Cause-3GPP',
  'PPR-Address': 'PSR-Address',
  'RAN-End-Time': 'RAN-End-Timestamp',
  'RAN-Start-Time': 'RAN-Start-Timestamp',
  'Transcoder-Inserted-Indication': 'Transcoder-Inserted-Indicator',
  'Wildcarded-Public-Identity': 'Wildcarded-PSI',
};

/** Wireshark's type, where it is not ours. For each, the corpus has ours too. */
const otherTypes = {
  // Wireshark shows these bytes as text.
  '3GPP-NSAPI': 'UTF8String',
  '3GPP-Session-Stop-Indicator': 'UTF8String',
  'Access-Network-Information': 'UTF8String',
  'Codec-Data': 'UTF8String',
  'EAP-Key-Name': 'UTF8String',
  // A lifetime of all ones and a count are not negative.
  'Authorization-Lifetime': 'Integer32',
  'Number-Of-Participants': 'Integer32',
  // Wireshark follows RFC 4005, and RFC 7155 has Unsigned32.
  'Framed-IPX-Network': 'UTF8String',
  // Ours are the types of TS 29.172 and TS 29.273.
  'Cell-Portion-ID': 'OctetString',
  'TWAG-UP-Address': 'Address',
  // Wireshark stands alone against the corpus.
  'Application-Server-ID': 'Unsigned32',
  'From-Address': 'Address',
  'ISUP-Cause-Location': 'OctetString',
};

test('Wireshark has nine in ten of the bundled AVPs', () => {
  expect(pairs.length).toBeGreaterThan(0.9 * ours.length);
});

test("each code and vendor is the same AVP in Wireshark's dictionary", () => {
  const renamed = pairs.filter(([avp, theirs]) => fold(avp.name) !== fold(theirs.name));
  expect(Object.fromEntries(renamed.map(([avp, theirs]) => [avp.name, theirs.name]))).toEqual(otherNames);
});

test('no AVP that Wireshark lacks is there with another code or vendor', () => {
  const names = new Set(wireshark.map(({ name }) => name.toLowerCase()));
  const moved = ours.filter((avp) => !byIdentity.has(identityOf(avp)) && names.has(avp.name.toLowerCase()));
  // TS 32.299 and TS 29.468 each have an AVP of this name.
  expect(moved.map(({ name }) => name)).toEqual(['Radio-Frequency']);
});

test("each type is Wireshark's", () => {
  // Wireshark calls any 32-bit integer Enumerated if it has labels for it.
  const labelled = (type: string, theirs: string) =>
    theirs === 'Enumerated' && /^(Unsigned|Integer)32$/.test(type);
  const different = pairs.filter(
    ([{ type }, theirs]) => type !== theirs.type && !labelled(type, theirs.type),
  );
  expect(Object.fromEntries(different.map(([avp, theirs]) => [avp.name, theirs.type]))).toEqual(otherTypes);
});
