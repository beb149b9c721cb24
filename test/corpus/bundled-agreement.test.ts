import { join } from 'node:path';
import { loadDictionary } from 'diameter-actors/compiler';
import { describe, expect, test } from 'vitest';
import { avpsDefinedIn, bundled, bundledAvps, identityOf, membersOf } from '../bundled/dictionaries.js';
import { accepted, DIA, options } from './sources.js';

// The corpus has several copies of most things, of different releases and with mistakes of their own.
// So a fact of ours is in doubt when no copy has it, and a fact of theirs is missing when all have it.

const files = accepted.map(([file]) => join(DIA, file));

const copies = new Map<string, any[]>();
for (const avp of files.flatMap((file) => avpsDefinedIn(file, options))) {
  copies.set(identityOf(avp), [...(copies.get(identityOf(avp)) ?? []), avp]);
}
const ours = bundledAvps();
const copiesOf = (avp: object) => copies.get(identityOf(avp)) ?? [];

function inDoubt(factOf: (avp: any) => unknown) {
  return ours
    .filter((avp) => copiesOf(avp).length > 0 && !copiesOf(avp).some((copy) => factOf(copy) === factOf(avp)))
    .map(({ name }) => name)
    .sort();
}

/** Where a grammar would refuse a message that the others take, or send one that they refuse for a count. */
function differences(name: string, members: any[], others: any[][]) {
  const found: string[] = [];
  for (const { name: member, identity, min, max = Infinity } of members) {
    const rules = others.map((each) => each.find((rule) => rule.identity === identity));
    if (min > 0 && !rules.some((rule) => rule?.min === min)) found.push(`${name} requires ${member}`);
    else if (
      rules.some(Boolean) &&
      !rules.some((rule) => rule?.min === min && (rule.max ?? Infinity) === max)
    ) {
      found.push(`${name} counts ${member} differently`);
    }
  }
  for (const { name: member, identity } of others[0]!) {
    const has = (rules: any[]) => rules.some((rule) => rule.identity === identity);
    if (others.every(has) && !has(members)) found.push(`${name} lacks ${member}`);
  }
  return found;
}

describe('beside the corpus, the bundled AVPs', () => {
  test('have the same codes and vendors', () => {
    const absent = ours.filter((avp) => copiesOf(avp).length === 0);
    // The corpus leaves the V flag off oneM2M's AVPs.
    const isOneM2m = ({ vendorId, code, type }: any) =>
      vendorId === 45_687 &&
      copiesOf({ code }).some((copy) => copy.file.includes('oneM2M') && copy.type === type);
    const names = absent.filter((avp) => !isOneM2m(avp)).map(({ name }) => name);
    expect(names.sort()).toEqual([
      // PLMN-RAT-Usage-Control is newer than the corpus. The others are of the WLAN interworking that later
      // releases dropped, and Wireshark has them.
      'PDG-Address',
      'PDG-Charging-Id',
      'PLMN-RAT-Usage-Control',
      'WAG-Address',
      'WAG-PLMN-Id',
      'WLAN-Information',
      'WLAN-Radio-Container',
      'WLAN-Session-Id',
      'WLAN-Technology',
      'WLAN-UE-Local-IPAddress',
    ]);
  });

  test('have the same types, or else the type that Wireshark has', () => {
    expect(inDoubt(({ type }) => type)).toEqual([
      'Application-Service-Provider-Identity',
      'CS-Service-Resource-Report',
      'Sponsor-Identity',
      'TS-Code',
    ]);
  });

  test('have the same M bit', () => {
    expect(inDoubt(({ flags }) => flags & 0x40)).toEqual([
      // RFC 4072 gives no flags.
      'Accounting-EAP-Auth-Method',
      'EAP-Reissued-Payload',
      // A corpus file that OTP rejects has the M bit on these.
      'Origin-App-Layer-User-Id',
      'ProSe-Function-ID',
      'Target-App-Layer-User-Id',
    ]);
  });

  test('give a label the same value', () => {
    const fold = (label: string) => label.toUpperCase().replace(/[^A-Z0-9]/g, '');
    const compared = ours.flatMap((avp) =>
      (avp.values ?? []).flatMap(([label, value]) => {
        const theirs = copiesOf(avp)
          .flatMap((copy) => copy.values ?? [])
          .filter(([other]) => fold(other) === fold(label));
        return theirs.length > 0 ? [{ label, same: theirs.some(([, other]) => other === value) }] : [];
      }),
    );
    expect(compared.length).toBeGreaterThan(500);
    expect(compared.filter(({ same }) => !same)).toEqual([]);
  });

  test('have the same members', () => {
    const found = ours.flatMap((avp) => {
      const others = copiesOf(avp).flatMap(({ members }) => (members ? [members] : []));
      return avp.members && others.length > 0 ? differences(avp.name, avp.members, others) : [];
    });
    expect(found.sort()).toEqual([
      // TS 29.214 V14.3.0 sets no limit.
      'Media-Component-Description counts Codec-Data differently',
      // These members are TS 29.283's, and TS 29.336 does not have them.
      'User-Identifier lacks MCData-ID',
      'User-Identifier lacks MCPTT-ID',
      'User-Identifier lacks MCVideo-ID',
      // That member is TS 29.388's, for V4. Wireshark and TS 29.272 do not have it.
      'V2X-Subscription-Data lacks V2X-PC5-Allowed-PLMN',
    ]);
  });
});

test.each<[string, RegExp, string[]]>([
  ['base', /base_rfc6733/, []],
  // RFC 3588 6.2 has an answer return every one.
  ['base-rfc3588', /base_rfc3588/, ['answer-message counts Proxy-Info differently']],
  ['accounting', /acct_rfc6733/, []],
  ['accounting-rfc3588', /base_accounting/, []],
  ['credit-control', /rfc4006/, []],
  ['nasreq', /rfc4005_nas|nas_application/, []],
  ['eap', /rfc4072_eap|eap_application/, []],
  ['gx', /_Gx\.|_gx_/, []],
  // RFC 8506 lets it repeat.
  ['ro', /_Ro\.|_ro_/, ['CCA counts Failed-AVP differently']],
  ['rf', /_Rf\.|_rf_/, []],
  ['rx', /29214_Rx/, []],
  ['s6a', /_S6a_|_s6a_/, []],
  ['cx', /_Cx\./, []],
  ['sh', /_Sh\./, []],
  ['sy', /_Sy\.|_sy_/, []],
  ['s13', /_S13[._]/i, []],
  // An error of TS 29.273 has Experimental-Result in place of Result-Code. Further Failed-AVPs go under AVP.
  [
    'sta',
    /_STa[._]/i,
    [
      'DEA counts Result-Code differently',
      'DEA counts Failed-AVP differently',
      'AAA counts Result-Code differently',
    ],
  ],
  [
    'swm',
    /_SWm[._]/i,
    [
      'DEA counts Result-Code differently',
      'DEA counts Failed-AVP differently',
      'AAA counts Result-Code differently',
    ],
  ],
  ['swx', /_SWx[._]/i, []],
  ['s6b', /_S6b[._]/i, ['DEA counts Result-Code differently', 'AAA counts Result-Code differently']],
  ['s6c', /_S6c[._]/i, []],
  ['sgd', /_SGd[._]/i, []],
  ['slg', /_SLg[._]/i, []],
  ['slh', /_SLh[._]/i, []],
])('%s has the commands, flags and grammars of its copies in the corpus', (name, pattern, expected) => {
  const dictionary = bundled[name];
  const theirs = files
    .filter((file) => pattern.test(file.slice(DIA.length)))
    .map((file) => loadDictionary(file, options))
    .flatMap((copy) =>
      copy.messages.map((message) => ({ ...message, members: membersOf(copy, message.rules) })),
    );
  // TS 29.273 omits PXY from the PPR of SWx, though its answer has it.
  const keyOf = ({ code, flags }: any) => `${code} ${name === 'swx' && code === 305 ? flags | 0x40 : flags}`;
  expect(theirs.length).toBeGreaterThan(1);
  expect(dictionary.messages.map(keyOf)).toEqual(expect.arrayContaining(theirs.map(keyOf)));
  const found = dictionary.messages.flatMap((message: any) => {
    const others = theirs.filter((each) => keyOf(each) === keyOf(message)).map(({ members }) => members);
    return others.length > 0 ? differences(message.name, membersOf(dictionary, message.rules), others) : [];
  });
  expect(found).toEqual(expected);
});
