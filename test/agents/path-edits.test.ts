import { prepareEdit, proxy } from 'diameter-actors';
import ro from 'diameter-actors/dictionaries/ro';
import { describe, expect, test } from 'vitest';
import { avp, hex, message, withCode } from '../codec/wire.js';
import { agentBetween, extended, patched, routeRecord, TWO, withoutHopByHop } from './support.js';

const dictionaries = [ro];
const tgpp = (code: number, data: any, flags?: number) => avp(code, data, { vendor: 10415, flags });
const subscriptionId = (type: number, data: string) => avp(443, [avp(450, type), avp(444, data)]);
const psInformation = (...members: Buffer[]) => tgpp(873, [tgpp(874, members)]);
const mscc = (...members: Buffer[]) => avp(456, members);
const APN = 'Service-Information.PS-Information.Called-Station-Id';
/** It has reserved flags, and padding that is not zero. */
const odd = patched(avp(99999, 'abcde', { vendor: 55555, flags: 0x1f }), 17, 1, 2, 3);

const edited = (changes, avps: Buffer[]) =>
  prepareEdit(changes, { dictionaries }).prepared.apply(message(avps));

describe('an edit by path', () => {
  test.each<[string, object, Buffer[], Buffer[]]>([
    [
      'sets a member in place, and changes only the lengths around it',
      { set: { [APN]: 'a.longer.name' } },
      [odd, tgpp(873, [odd, tgpp(874, [odd, avp(30, 'ims'), odd], 0x1f)]), odd],
      [odd, tgpp(873, [odd, tgpp(874, [odd, avp(30, 'a.longer.name'), odd], 0x1f)]), odd],
    ],
    [
      'creates the groups that are missing, once for all their members',
      { set: { [APN]: 'ims' }, add: [{ name: '873:10415.874:10415.Class', value: 'x' }] },
      [odd],
      [odd, psInformation(avp(30, 'ims'), avp(25, 'x'))],
    ],
    [
      'reaches every occurrence of a group',
      { set: { '456.Validity-Time': 60 }, remove: ['456.Rating-Group'] },
      [mscc(avp(448, 1), avp(432, 1), avp(448, 2)), odd, mscc(avp(432, 2))],
      [mscc(avp(448, 60)), odd, mscc(avp(448, 60))],
    ],
    [
      'picks groups by a member, as the message came',
      {
        set: {
          'Subscription-Id[Subscription-Id-Type=END_USER_IMSI].450': 'END_USER_PRIVATE',
          '443[450=1].444': 'x',
        },
      },
      [subscriptionId(0, '49'), subscriptionId(1, '00101')],
      [subscriptionId(0, '49'), subscriptionId(4, 'x')],
    ],
    [
      'picks occurrences by position, as the message came',
      { remove: ['Class[0]', 'Class[1]'], set: { 'Class[3]': 'D' } },
      ['a', 'b', 'c', 'd'].map((each) => avp(25, each)),
      [avp(25, 'c'), avp(25, 'D')],
    ],
    [
      'creates nothing for a name with brackets, or to remove from',
      {
        set: {
          '456[*].Validity-Time': 1,
          '443[450=1].444': 'x',
          'User-Name[*]': 'x',
          '873:10415.874:10415[0].30': 'x',
        },
        remove: ['446.421'],
      },
      [odd],
      [odd],
    ],
    [
      'starts a new group in place of one that it removes',
      { remove: ['456'], set: { '456.Rating-Group': 9 } },
      [mscc(avp(448, 1)), odd],
      [odd, mscc(avp(432, 9))],
    ],
    [
      'keeps the flags of an AVP that no dictionary defines',
      { set: { '9000:99.1:99': 7, '9000:99.2': hex('ff') } },
      [avp(9000, [avp(1, 'old', { vendor: 99, flags: 0x60 })], { vendor: 99 })],
      [avp(9000, [avp(1, 7, { vendor: 99, flags: 0x60 }), avp(2, hex('ff'), { flags: 0 })], { vendor: 99 })],
    ],
    [
      'leaves a group alone that lacks its last padding and needs no change',
      { remove: ['456.Rating-Group'] },
      [avp(456, avp(25, 'a').subarray(0, 9))],
      [avp(456, avp(25, 'a').subarray(0, 9))],
    ],
    [
      'passes over a malformed group that is not on its path',
      { set: { [APN]: 'b' } },
      [mscc(avp(432, 1, { length: 99 })), psInformation(avp(30, 'a'))],
      [mscc(avp(432, 1, { length: 99 })), psInformation(avp(30, 'b'))],
    ],
  ])('%s', (_, changes, before, after) => {
    expect(edited(changes, before).toString('hex')).toBe(message(after).toString('hex'));
  });

  test.each<[object, string]>([
    [
      { set: { 'Service-Informaton.Class': 'x' } },
      'set["Service-Informaton.Class"]: no dictionary in use defines "Service-Informaton"; did you mean "Service-Information"?',
    ],
    [
      { set: { '456.Validity-Time': 'soon' } },
      'set["456.Validity-Time"]: Cannot encode Validity-Time: expected an Unsigned32',
    ],
    [{ set: { 9000: {} } }, 'expected bytes, text or an Unsigned32'],
    [{ remove: ['Class', 7] }, 'remove[1]: expected a name or { code, vendorId }'],
    [{ add: [{ name: '456.Class[0]', value: 'x' }] }, 'add[0]: the AVP to add takes no brackets'],
    [{ set: { 456: {} }, remove: ['456.432'] }, 'remove[0]: a group that is set as a whole'],
    [{ sett: {} }, 'did you mean "set"?'],
  ])('that is wrong is refused with its place (%#)', (changes, text) => {
    expect(() => prepareEdit(changes, { dictionaries })).toThrow(text);
  });
});

describe.each([
  ["the service's avpDictionaries", (changes) => changes, { avpDictionaries: dictionaries }],
  ['prepareEdit', (changes) => prepareEdit(changes, { dictionaries }), {}],
])('a relay with names from %s', (_, edit, serviceOptions) => {
  const action = () =>
    proxy({
      request: edit({ set: { [APN]: 'ims' } }),
      answer: async () => edit({ remove: ['456.Validity-Time'] }),
    });

  test('edits the request and the answer, and the same request goes out after a failover', async () => {
    const { client, one, two } = await agentBetween({ handleRequest: action }, TWO, serviceOptions);
    const on = (apn) => extended(client.ccr({}, { endToEndId: 7 }), psInformation(odd, avp(30, apn)));
    await client.send(on('internet'));
    const expected = extended(on('ims'), routeRecord);
    expect(withoutHopByHop((await one.next()).bin)).toBe(withoutHopByHop(expected));
    await one.close();
    const request = await two.next();
    expect(request.bin.subarray(20)).toEqual(expected.subarray(20));
    await two.send(extended(two.answer(request), mscc(avp(448, 60), odd)));
    expect(withoutHopByHop((await client.next()).bin)).toBe(
      withoutHopByHop(extended(two.answer(request), mscc(odd))),
    );
  });

  test('answers 5012 and logs the group, if one on the path is malformed', async () => {
    const { client, one, logs } = await agentBetween({ handleRequest: action }, undefined, serviceOptions);
    const answer = await client.ask(extended(client.ccr(), psInformation(avp(30, 'a', { length: 99 }))));
    expect([answer.msg['Result-Code'], one.take()]).toEqual([5012, []]);
    expect(JSON.stringify(logs)).toContain(
      'a member of Service-Information.PS-Information has an impossible length',
    );
  });

  test('adds once what both prepareRequest and prepareRetransmit add', async () => {
    const adding = edit({ add: [{ name: '456.Rating-Group', value: 1 }] });
    const application = { prepareRequest: () => adding, prepareRetransmit: () => adding };
    const { client, one, two } = await agentBetween(application, TWO, serviceOptions);
    await client.send(client.ccr());
    await one.close();
    expect(withCode((await two.next()).bin, 456)).toEqual([mscc(avp(432, 1))]);
  });
});
