import { decode, encode } from 'diameter-actors';
import cx from 'diameter-actors/dictionaries/cx';
import gx from 'diameter-actors/dictionaries/gx';
import ro from 'diameter-actors/dictionaries/ro';
import sh from 'diameter-actors/dictionaries/sh';
import { expect, it } from 'vitest';
import { avpsIn } from '../../src/cli/replay/raw-avps.js';
import { Subscribers } from '../../src/cli/replay/subscribers.js';

/** The AVPs of each request, which is a session of its own, in this round of a load test. */
function inRound(round: number, ...requests: [dictionary: any, msg: object][]) {
  const subscribers = new Subscribers({ imsi: undefined, msisdn: undefined, size: Infinity });
  const sessions = requests.map(([dictionary, msg]) => {
    const avps = Object.entries(msg).map(([name, value]) => ({ name, value }));
    const { bin, header } = encode(dictionary, { header: { commandCode: 1, isRequest: true }, avps });
    return { dictionary, header, bin, subscriber: subscribers.add([bin]) };
  });
  return sessions.map(({ dictionary, header, bin, subscriber }) => {
    const varied = encode(dictionary, { header, avps: subscribers.vary(avpsIn(bin)!, subscriber, round) });
    return Object.fromEntries(decode(dictionary, varied.bin).avps.map(({ name, value }) => [name, value]));
  });
}

const id = (type: number, data: string) => ({ 'Subscription-Id-Type': type, 'Subscription-Id-Data': data });

it("varies a subscriber's IMSI, MSISDN and address alike on every interface, however they are written", () => {
  const realm = '@ims.mnc001.mcc001.3gppnetwork.org';
  const all = (last: string, tbcd: string, address: number): [any, object][] => [
    [cx, { 'User-Name': `0010100000000${last}${realm}`, 'Public-Identity': `tel:+15550${last}` }],
    [
      gx,
      { 'Subscription-Id': id(1, `0010100000000${last}`), 'Framed-IP-Address': Buffer.of(10, 0, 0, address) },
    ],
    [sh, { 'User-Identity': { MSISDN: Buffer.from(tbcd, 'hex') } }],
    [ro, { 'User-Name': `00010100000000${last}${realm}`, 'Called-Station-Id': 'internet' }],
  ];
  expect(inRound(3, ...all('09', '515500f9', 2))).toMatchObject(
    all('12', '515510f2', 5).map(([, msg]) => msg),
  );
});

it('numbers a name, where it is a name and nowhere else', () => {
  const msg = {
    'User-Name': 'ims@example.net',
    'Subscription-Id': id(2, 'sip:ims@example.net'),
    'Called-Station-Id': 'ims',
  };
  expect(inRound(7, [ro, msg])).toMatchObject([
    {
      'User-Name': 'ims-7@example.net',
      'Subscription-Id': id(2, 'sip:ims-7@example.net'),
      'Called-Station-Id': 'ims',
    },
  ]);
});

it('leaves a longer number that has the MSISDN in it', () => {
  const msg = { 'Subscription-Id': id(0, '5550100'), 'Called-Station-Id': '995550100' };
  expect(inRound(1, [ro, msg])).toMatchObject([{ ...msg, 'Subscription-Id': id(0, '5550101') }]);
});
