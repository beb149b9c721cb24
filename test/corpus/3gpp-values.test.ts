import { encode } from 'diameter-actors';
import * as gpp from 'diameter-actors/3gpp';
import gx from 'diameter-actors/dictionaries/gx';
import s6a from 'diameter-actors/dictionaries/s6a';
import { expect, test } from 'vitest';
import { FLAG_BITS } from '../../src/3gpp/flag-bits.js';
import { dissect } from '../interop/support/tshark.js';
import { run } from '../support/processes.js';

const message = (dictionary, name, msg) => encode(dictionary, name, msg, { strictArities: false }).bin;
const ccr = (msg) => message(gx, 'CCR', msg);
const at = (location) => ccr({ '3GPP-User-Location-Info': gpp.encodeUserLocation(location) });
const zone = (offsetMinutes, daylightSavingHours) =>
  ccr({ '3GPP-MS-TimeZone': gpp.encodeTimeZone({ offsetMinutes, daylightSavingHours }) });
const visiting = (plmn) => message(s6a, 'ULR', { 'Visited-PLMN-Id': gpp.encodePlmn(plmn) });
const msisdn = (number) => message(s6a, 'ULA', { 'Subscription-Data': { MSISDN: gpp.encodeTbcd(number) } });

const [uk, us] = [
  { mcc: '234', mnc: '15' },
  { mcc: '310', mnc: '410' },
];
const imeisv = gpp.formatImei({ tac: '26053179', serialNumber: '311383', softwareVersion: '01' });

const CASES: [Buffer, Record<string, string | number>][] = [
  [visiting(uk), { 'e212.mcc': 234, 'e212.mnc': 15 }],
  [visiting(us), { 'e212.mcc': 310, 'e212.mnc': 410 }],
  [msisdn('15555550100'), { 'e164.msisdn': '15555550100' }],
  [msisdn('447700900123'), { 'e164.msisdn': '447700900123' }],
  [ccr({ 'Framed-IP-Address': '10.45.0.2' }), { 'diameter.Framed-IP-Address.IPv4': '10.45.0.2' }],
  [ccr({ 'Framed-IPv6-Prefix': '2001:db8:0:1::/64' }), { 'diameter.framed_ipv6_prefix_length': 64 }],
  [ccr({ 'Framed-IPv6-Prefix': '2001:db8::7' }), { 'diameter.framed_ipv6_prefix_ipv6': '2001:db8::7' }],
  [
    ccr({
      'User-Equipment-Info': {
        'User-Equipment-Info-Type': 0,
        'User-Equipment-Info-Value': gpp.encodeTbcd(imeisv),
      },
    }),
    { 'diameter.user_equipment_info.imeisv': '2605317931138301' },
  ],
  [at({ cgi: { ...uk, lac: 258, ci: 772 } }), { 'gtpv2.uli_cgi_lac': 258, 'gtpv2.uli_cgi_ci': 772 }],
  [at({ sai: { ...uk, lac: 258, sac: 772 } }), { 'gtpv2.sai_lac': 258, 'gtpv2.sai_sac': 772 }],
  // tshark shows the RAC with its filler.
  [at({ rai: { ...uk, lac: 258, rac: 0x12 } }), { 'gtpv2.rai_lac': 258, 'gtpv2.rai_rac': 0x12ff }],
  [at({ tai: { ...us, tac: 258 } }), { 'e212.tai.mnc': 410, 'gtpv2.tai_tac': 258 }],
  [at({ ecgi: { ...us, eci: 0xabcdef1 } }), { 'e212.ecgi.mcc': 310, 'gtpv2.ecgi_eci': 0xabcdef1 }],
  [at({ tai: { ...uk, tac: 7 }, ecgi: { ...us, eci: 9 } }), { 'gtpv2.tai_tac': 7, 'gtpv2.ecgi_eci': 9 }],
  [at({ enodeb: { ...uk, id: 0xabcde } }), { 'gtpv2.macro_enodeb_id': 0xabcde }],
  [
    at({ tai: { ...uk, tac: 7 }, enodeb: { ...uk, id: 9 } }),
    { 'gtpv2.tai_tac': 7, 'gtpv2.macro_enodeb_id': 9 },
  ],
  [at({ ncgi: { ...uk, nci: 0xabcdef123 } }), { 'gtpv2.ncgi_nrci': 0xabcdef123 }],
  [at({ tai5gs: { ...uk, tac: 0xabcdef } }), { 'gtpv2.5gs_tai_tac': 0xabcdef }],
  [
    at({ tai5gs: { ...uk, tac: 7 }, ncgi: { ...us, nci: 9 } }),
    { 'gtpv2.5gs_tai_tac': 7, 'gtpv2.ncgi_nrci': 9 },
  ],
  // In quarters of an hour, without the sign.
  [zone(345, 0), { 'diameter.3gpp.3gpp_timezone': 23 }],
  [zone(-210, 1), { 'diameter.3gpp.3gpp_timezone': 14, 'diameter.3gpp.timezone_adjustment': 1 }],
];

test('tshark reads each value as it was given', async () => {
  const fields = new Set(CASES.flatMap(([, expected]) => Object.keys(expected)));
  const frames = await dissect(
    CASES.map(([bin]) => bin),
    [...fields],
  );
  const read = CASES.map(([, expected], index) =>
    Object.fromEntries(
      Object.entries(expected).map(([field, value]) => {
        const text = frames[index]?.[field]?.[0];
        return [field, typeof value === 'number' ? Number(text) : text];
      }),
    ),
  );
  expect(read).toEqual(CASES.map(([, expected]) => expected));
  expect(frames.filter((frame) => frame['_ws.malformed'])).toEqual([]);
});

/** Where tshark words a bit otherwise than the specification does. */
const TSHARK_NAMES = {
  'Ready-for-SM-from-SGSN': 'Ready for SM',
  'UE-Reachable-from-MME': 'UE Reachable',
  'NR-in-5GS-Not-Allowed': 'NR in 5G Not Allowed',
  'IMS-Emergency-Registration': 'Emergency registration',
};
const PREFIXES = {
  'Access-Restriction-Data': 'acc_res_dat_flags',
  'UAR-Flags': 'uar_flags_flags',
  'SAR-Flags': 'sar_flags_flags',
};
const NOT_IN_TSHARK = ['LIA-Flags', 'UDR-Flags'];

test('tshark has the same name for each flag', async () => {
  const plain = (name = '') => name.toLowerCase().replace(/\W/g, '');
  const names = new Map(
    [...(await run('tshark', ['-G', 'fields'])).matchAll(/^F\t(.*)\tdiameter\.3gpp\.(\w+_bit\d+)\t/gm)].map(
      ([, name, field]) => [field, name],
    ),
  );
  for (const [avp, bits] of Object.entries(FLAG_BITS).filter(([avp]) => !NOT_IN_TSHARK.includes(avp))) {
    const prefix = PREFIXES[avp] ?? avp.toLowerCase().replaceAll('-', '_');
    for (const [name, bit] of Object.entries(bits))
      expect(plain(names.get(`${prefix}_bit${bit}`)), `${avp} ${bit}`).toBe(
        plain(TSHARK_NAMES[name] ?? name),
      );
  }
});
