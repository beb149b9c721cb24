import { answerMessage, encode } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, it } from 'vitest';
import { bundled } from '../bundled/dictionaries.js';
import { eventually } from '../support/async.js';
import { eventTypes } from '../support/events.js';
import { cca, ccr, identity } from '../support/network.js';
import { fullMessage } from './support/examples.js';
import { accountingClient, DWR, EAGER_WATCHDOG, loopback, ours, successes } from './support/nodes.js';
import { tap } from './support/tap.js';
import { dissect } from './support/tshark.js';

const complaints = (frame) => [...(frame['_ws.malformed'] ?? []), ...(frame['_ws.expert.message'] ?? [])];

/** An AVP newer than tshark's dictionary, an empty group, or the same EAP packet in a second message. */
const HARMLESS = /^(Unknown AVP|Unknown Vendor|Data is empty|This packet is a retransmission)/;

/** Values for AVPs that tshark, or our encoder, reads more deeply than their type. */
const MEANINGFUL = {
  'Vendor-Specific-Application-Id': { 'Vendor-Id': 10_415, 'Auth-Application-Id': 16_777_216 },
  'Result-Code': 2001,
  'EAP-Payload': Buffer.from('0201000801626f62', 'hex'),
  'User-Equipment-Info-Value': Buffer.from('5343096089371301', 'hex'),
  '3GPP-GPRS-Negotiated-QoS-Profile': '08-4409000186A0000186A0',
  Contact: '<sip:alice@example.net>',
  Path: '<sip:pcscf.example.net;lr>',
  'Framed-IPX-Network': 0x31323334,
  // Text in OMA's specification, and an Unsigned32 to tshark. Four characters suit both.
  'Application-Server-ID': 'as01',
  // An SMS-DELIVER of TS 23.040 9.2.2.1, with the text "A".
  'SM-RP-UI': Buffer.from('040b915121551532f40000622112600000000141', 'hex'),
  // tshark fails an assertion of its own on any value.
  'DER-S6b-Flags': null,
};

describe('tshark', () => {
  it('dissects a whole conversation, error answers included, without complaint', async () => {
    const handlers = [
      (request) => cca(request, { 'Granted-Service-Unit': { 'CC-Total-Octets': 2n ** 64n - 1n } }),
      () => answerMessage(3004, { errorMessage: 'busy' }),
      () => Promise.reject(new Error('the ledger is gone')),
    ];
    const CCR = (request) => handlers[request.msg['CC-Request-Number']]!(request);
    const server = await ours('server.example.net', {
      cc: { dictionary: creditControl, handleRequest: { CCR } },
    });
    const wire = await tap(await server.listen());
    const options = { ...EAGER_WATCHDOG, dpaTimeout: 30_000 };
    const client = await ours('client.example.com', { cc: { dictionary: creditControl } }, options);
    await client.dial(wire.port);

    const timeout = 60_000;
    const more = { 'User-Name': 'Zoë', 'Event-Timestamp': new Date('2040-01-02T03:04:05Z') };
    for (const number of handlers.keys()) {
      await client.call('cc', 'CCR', ccr({ ...more, 'CC-Request-Number': number }), { timeout });
    }
    await client.call('cc', 'CCR', ccr({ 'CC-Request-Type': 77 }), { timeout });
    const { header, avps } = encode(creditControl, 'CCR', ccr(identity('client.example.com')));
    const raw = (commandCode: number, sent) =>
      client.call(
        'cc',
        { header: { commandCode, applicationId: 4, isRequest: true, isProxiable: true }, avps: sent },
        { timeout },
      );
    await raw(header.commandCode, avps.slice(0, -1));
    await raw(header.commandCode, [...avps, avps.at(-1)]);
    await raw(265, avps);
    await eventually(() => expect(successes(client, 'resultsReceived', DWR)).toBeGreaterThan(0));
    await client.stop();
    const stranger = await ours('stranger.example.com', accountingClient);
    await stranger.addTransport({ connect: loopback(wire.port) });
    await eventually(() => expect(eventTypes(stranger)).toContain('closed'));

    const fields = [
      'cmd.code',
      'Result-Code',
      'CC-Total-Octets',
      'User-Name',
      'Event-Timestamp',
      'Host-IP-Address.IPv4',
    ];
    const frames = await dissect(
      wire.messages.map(({ bin }) => bin),
      fields.map((field) => `diameter.${field}`),
    );
    const values = (field: string) =>
      [...new Set(frames.flatMap((frame) => frame[`diameter.${field}`] ?? []))].sort();
    expect(frames.flatMap(complaints)).toEqual([]);
    expect(values('cmd.code')).toEqual(['257', '265', '272', '280', '282']);
    expect(values('Result-Code')).toEqual(['2001', '3001', '3004', '5004', '5005', '5009', '5010', '5012']);
    expect(values('CC-Total-Octets')).toEqual(['18446744073709551615']);
    expect(values('User-Name')).toEqual(['Zoë']);
    expect(values('Event-Timestamp')).toEqual(['Jan  2, 2040 03:04:05.000000000 UTC']);
    expect(values('Host-IP-Address.IPv4')).toEqual(['127.0.0.1']);
  });

  it('finds no malformed field in any message of the bundled applications', async () => {
    const packets: any[] = [];
    for (const [name, dictionary] of Object.entries(bundled)) {
      for (const message of dictionary.messages.filter(({ code }) => code !== undefined)) {
        const packet = encode(dictionary, message.name, fullMessage(dictionary, message.name, MEANINGFUL));
        packets.push({ title: `${name} ${message.name}`, packet });
      }
    }
    const frames = await dissect(
      packets.map(({ packet }) => packet.bin),
      ['diameter.cmd.code'],
    );
    const faults = frames.flatMap((frame, index) =>
      complaints(frame)
        .filter((text) => !HARMLESS.test(text))
        .map((text) => `${packets[index].title}: ${text}`),
    );
    expect(faults).toEqual([]);
    expect(frames.length).toBeGreaterThan(100);
    expect(frames.map((frame) => Number(frame['diameter.cmd.code']))).toEqual(
      packets.map(({ packet }) => packet.header.commandCode),
    );
  });

  it('does complain of a message that is wrong', async () => {
    const shortNumber = { code: 415, data: Buffer.alloc(3) };
    const { bin } = encode(
      creditControl,
      'CCR',
      ccr({ ...identity('client.example.com'), AVP: [shortNumber] }),
    );
    const [frame] = await dissect([bin], []);
    expect(complaints(frame)).toContain('Bad Unsigned32 Length (3)');
  });
});
