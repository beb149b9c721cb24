import { answerMessage, discard, encode, reply } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import s6a from 'diameter-actors/dictionaries/s6a';
import { describe, expect, it } from 'vitest';
import { ours, realmRelay } from '../interop/support/nodes.js';
import { eventsOf } from '../support/events.js';
import { folder } from '../support/files.js';
import { cca, identity } from '../support/network.js';
import { captureOf, charged, extended, paired, replay, stamped, wholeSession } from './replay-support.js';
import { CONTROLS, chargingServer, diameter, HOSTILE } from './support.js';

const valuesOf = (server, name: string) => server.requests.map(({ msg }) => msg[name]);
const hostsOf = (server) => eventsOf(server, 'up').map(({ peer }) => peer.host);
const grant = (group: number, octets: number, more = {}) => ({
  'Rating-Group': group,
  'Granted-Service-Unit': { 'CC-Total-Octets': octets },
  ...more,
});
const grants = (...each: object[]) => ({ 'Multiple-Services-Credit-Control': each });
const raw = (
  applicationId: number,
  commandCode: number,
  host: string,
  isRequest: boolean,
  ...more: any[]
) => {
  const named = { 'Session-Id': 'raw;1', ...identity(host), ...(isRequest ? {} : { 'Result-Code': 2001 }) };
  const avps = [...Object.entries(named).map(([name, value]) => ({ name, value })), ...more];
  return encode(base, { header: { applicationId, commandCode, isRequest, isProxiable: true }, avps }).bin;
};
const rawPair = (id: number, command: number, from: string, to: string, ...more: any[]) =>
  paired(raw(id, command, from, true, ...more), raw(id, command, to, false));

describe('diameter replay', () => {
  it("sends each session in order as a new one, in the peer's network", async () => {
    const server = await chargingServer(undefined, {}, { strictDestination: true });
    const far = { 'Destination-Host': 'a.ocs.far.org', 'Route-Record': ['ocs.example.net'] };
    const [one, two] = [wholeSession('pgw;1;1;gy', far), wholeSession('pgw;1;2')];
    const messages = [0, 2, 4].flatMap((at) => [...one.slice(at, at + 2), ...two.slice(at, at + 2)]);
    const { status, stdout } = await replay(messages, server.address);
    expect(stdout.split('\n').slice(-4)).toEqual([
      'frame 11  CCR  pgw;1;2  2001 (SUCCESS), as captured',
      '',
      'Requests  6 sent, 6 answered as captured, 0 differently',
      '',
    ]);
    expect(status).toBe(0);
    const [first, second] = valuesOf(server, 'Session-Id');
    expect(first).toMatch(/^pgw\.far\.org;\d+;\d+;gy$/);
    expect(valuesOf(server, 'Session-Id')).toEqual([first, second, first, second, first, second]);
    expect(new Set([first, second, 'pgw;1;2']).size).toBe(3);
    expect(valuesOf(server, 'CC-Request-Number')).toEqual([0, 0, 1, 1, 2, 2]);
    expect(server.requests[0].msg).toMatchObject({
      'Destination-Host': 'ocs.example.net',
      'Destination-Realm': 'example.net',
      'Route-Record': [],
    });
  });

  it('overlaps sessions when asked to, but never the requests of one', async () => {
    // Requests are answered two at a time, so the run ends only if both sessions go side by side.
    const held = new Map<string, () => void>();
    const server = await chargingServer(async (request) => {
      expect(held.has(request.msg['Session-Id'])).toBe(false);
      await new Promise<void>((release) => {
        if (held.set(request.msg['Session-Id'], release).size < 2) return;
        for (const each of held.values()) each();
        held.clear();
      });
      return cca(request);
    });
    const { summary } = await replay(
      [...wholeSession('a'), ...wholeSession('b')],
      `${server.address} -c 8 --json`,
    );
    expect(summary).toMatchObject({ sent: 6, same: 6 });
  });

  it('shows what differs, whatever the order, and nothing that must differ', async () => {
    const server = await chargingServer((request) =>
      cca(request, {
        ...grants(grant(2, 200, { 'Validity-Time': 60 }), grant(1, 50)),
        'Origin-State-Id': 2,
        'Event-Timestamp': new Date('2031-01-01'),
        AVP: [
          { code: 9999, data: Buffer.from(`${'x'.repeat(200)}new`) },
          { name: 'Error-Message', value: HOSTILE },
        ],
      }),
    );
    const messages = charged(
      's',
      1,
      0,
      {},
      {
        ...grants(grant(1, 100), grant(2, 200), grant(3, 300)),
        'Event-Timestamp': new Date('2030-01-01'),
        AVP: [{ code: 9999, data: Buffer.from(`${'x'.repeat(200)}old`) }],
      },
    );
    const { status, stdout } = await replay(messages, server.address);
    expect(status).toBe(1);
    expect(stdout).not.toMatch(CONTROLS);
    expect(stdout.split('\n').slice(0, 7)).toEqual([
      'frame 1  CCR  s  2001 (SUCCESS), differs',
      '  Multiple-Services-Credit-Control[Rating-Group 1].Granted-Service-Unit.CC-Total-Octets: was 100, now 50',
      '  Multiple-Services-Credit-Control[Rating-Group 2].Validity-Time: was absent, now 60',
      '  Multiple-Services-Credit-Control[Rating-Group 3]: was present, now absent',
      `  AVP 9999: was …${'x'.repeat(25)}old", now …${'x'.repeat(25)}new"`,
      expect.stringMatching(/^ {2}Error-Message: was absent, now ".*forged"$/),
      '',
    ]);
    const ignoring = '--ignore multiple-services-credit-control --ignore 9999 --ignore Error-Message';
    expect(await replay(messages, `${server.address} ${ignoring}`)).toMatchObject({ status: 0 });
  });

  it("shows an error, another session's id, and a request that gets no answer", async () => {
    const answers = [
      () => answerMessage(3004),
      (request) => cca(request, { 'Session-Id': 'other' }),
      () => discard(),
    ];
    const server = await chargingServer((request, count) => answers[count - 1]!(request));
    const { status, json } = await replay(wholeSession('s'), `${server.address} --json --timeout 1s`);
    expect(status).toBe(1);
    expect(json[0].differences).toContainEqual({ path: 'E bit', captured: 'clear', replayed: 'set' });
    expect(json[0].differences).toContainEqual({
      path: 'Result-Code',
      captured: '2001 (SUCCESS)',
      replayed: '3004 (TOO_BUSY)',
    });
    expect(json[1].differences).toEqual([
      { path: 'Session-Id', captured: "the request's", replayed: '"other"' },
    ]);
    expect(json[2]).toMatchObject({ outcome: 'unanswered', error: expect.stringContaining('1000 ms') });
  });

  it('compares how many authentication vectors there are, and shows no key', async () => {
    const vector = (byte: number) => {
      const key = Buffer.alloc(16, byte);
      return { RAND: key, XRES: key, AUTN: key, KASME: key };
    };
    const common = { 'Session-Id': 's', 'Auth-Session-State': 1 };
    const aia = (...vectors: object[]) => ({
      ...common,
      'Result-Code': 2001,
      'Authentication-Info': { 'E-UTRAN-Vector': vectors },
    });
    const air = {
      ...common,
      ...identity('mme.far.org'),
      'Destination-Realm': 'far.org',
      'User-Name': '001010000000001',
      'Visited-PLMN-Id': Buffer.alloc(3),
    };
    const messages = paired(
      encode(s6a, 'AIR', air as any).bin,
      encode(s6a, 'AIA', { ...aia(vector(1), vector(2)), ...identity('hss.far.org') } as any).bin,
    );
    const handleRequest = ({ msg }) => ({ ...aia(vector(3)), 'Session-Id': msg['Session-Id'] });
    const hss = await ours('hss.example.net', { s6a: { dictionary: s6a, handleRequest } });
    const { json } = await replay(messages, `127.0.0.1:${await hss.listen()} --json`);
    expect(json[0].differences).toEqual([
      { path: 'Authentication-Info.E-UTRAN-Vector', captured: 'present', replayed: null },
    ]);
  });

  it('keeps the bytes of AVPs outside the grammar, and gives a server its own Class back', async () => {
    const classOf = (text: string) => ({ code: 25, isMandatory: true, data: Buffer.from(text) });
    const server = await chargingServer((request) => cca(request, { AVP: [classOf('new')] }));
    const odd = { code: 9999, vendorId: 55_555, needEncryption: true, data: Buffer.of(1, 2, 3) };
    const messages = [1, 3].flatMap((type) =>
      charged('s', type, type, { AVP: type > 1 ? [odd, classOf('old')] : [] }, { AVP: [classOf('old')] }),
    );
    expect(await replay(messages, server.address)).toMatchObject({ status: 0 });
    expect(server.requests[1].avps.slice(-2)).toMatchObject([odd, classOf('new')]);
  });

  it('sends a request once, though the capture has it retransmitted and on both sides of agents', async () => {
    const server = await chargingServer();
    const busy = encode(base, 'answer-message', { ...identity('a.far.org'), 'Result-Code': 3004 }).bin;
    busy.writeUInt32BE(0x6000_0110, 4);
    const failure = charged('x', 1, 0, {}, { 'Result-Code': 5012 })[1].bin;
    const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((session) =>
      charged(session, 1, 0).map(({ bin }) => bin),
    ) as any[];
    const relayed = (bin: Buffer) => extended(bin, { name: 'Route-Record', value: 'pgw.far.org' });
    const messages = [
      // A failover.
      { bin: stamped(a[0], 1) },
      { bin: stamped(a[0], 2, 1, 0x10), connection: 1 },
      { bin: stamped(a[1], 2, 1), connection: 1 },
      // Another try after TOO_BUSY.
      { bin: stamped(b[0], 3) },
      { bin: stamped(busy, 3) },
      { bin: stamped(b[0], 4, 3, 0x10), connection: 1 },
      { bin: stamped(b[1], 4, 3), connection: 1 },
      // An agent, which gives the client another answer than it got.
      { bin: stamped(c[0], 5) },
      { bin: stamped(relayed(c[0]), 6, 5), connection: 2 },
      { bin: stamped(failure, 6, 5), connection: 2 },
      { bin: stamped(c[1], 5) },
      // A proxy with End-to-End ids of its own.
      { bin: stamped(d[0], 7) },
      { bin: stamped(d[0], 8), connection: 2 },
      { bin: stamped(d[1], 8), connection: 2 },
      { bin: stamped(d[1], 7) },
    ];
    const { summary } = await replay(messages, `${server.address} --json`);
    expect(summary).toMatchObject({ sent: 4, same: 4 });
    expect(Object.values(summary.leftOut)).toEqual([4]);
  });

  it('sends all the requests of a client that gives them one identifier, and those without an answer', async () => {
    const server = await chargingServer();
    const messages = [...charged('s', 1, 0), ...charged('s', 1, 0), charged('s', 3, 1)[0]];
    const { status, summary } = await replay(
      messages.map(({ bin }) => ({ bin: stamped(bin, 0) })),
      `${server.address} --json`,
    );
    expect({ status, summary }).toMatchObject({ status: 0, summary: { sent: 3, same: 2, uncompared: 1 } });
  });

  describe('given a capture of a whole network', () => {
    const backward = (pair: object[]) => pair.map((sent: any) => ({ ...sent, backward: true }));
    const broken = charged('broken', 1, 0)[0].bin.fill(0xff, 25, 27);
    const messages = [
      ...rawPair(0, 257, 'pgw.far.org', 'a.ocs.far.org'),
      ...charged('one', 1, 0, { 'User-Name': 'alice' }),
      ...backward(rawPair(4, 258, 'a.ocs.far.org', 'pgw.far.org')),
      ...backward(rawPair(4, 999, 'a.ocs.far.org', 'pgw.far.org')),
      ...rawPair(16777238, 272, 'pgw.far.org', 'pcrf.far.org'),
      ...rawPair(16777251, 316, 'mme.far.org', 'hss.far.org'),
      ...charged('two', 1, 0, identity('smf.far.org')),
      ...charged('one', 3, 1),
      { bin: broken, connection: 1 },
    ];

    it('connects as each client, and says what it leaves out', async () => {
      const server = await chargingServer();
      const { status, stdout } = await replay(messages, `${server.address} -q`);
      expect(stdout.split('\n')).toEqual([
        'Requests  3 sent, 3 answered as captured, 0 differently',
        'Left out  1 × CER, DWR or DPR',
        'Left out  2 × from the server a.ocs.far.org (name it with --client to replay those)',
        'Left out  1 × with a wrong AVP Length',
        'Left out  1 × of application 16777238, which the peer does not have',
        'Left out  1 × of application 16777251, which the peer does not have',
        '',
      ]);
      expect(status).toBe(0);
      expect(hostsOf(server)).toEqual(['pgw.far.org', 'smf.far.org']);
    });

    it.each([
      ['--origin-host lab.example.com', ['lab.example.com'], [272, 272, 272]],
      ['--client SMF.far.org', ['smf.far.org'], [272]],
      ['--client a.ocs.far.org', ['a.ocs.far.org'], [258, 999]],
      ['--session two', ['smf.far.org'], [272]],
      ['--subscriber alice --subscriber bob', ['pgw.far.org'], [272, 272]],
    ])('with %s connects as %j and sends %j', async (options, hosts, commands) => {
      const server = await chargingServer(() => answerMessage(3004));
      await replay(messages, `${server.address} ${options}`);
      expect(hostsOf(server)).toEqual(hosts);
      expect(server.requests.map(({ header }) => header.commandCode)).toEqual(commands);
      for (const { avps } of server.requests) expect(avps[1].value).toBe(hosts[0]);
    });
  });

  it('replays an application that no dictionary has, advertised as its requests say', async () => {
    const dictionary = { ...creditControl, id: 16_999_999 };
    const handleRequest = ({ avps }) =>
      reply(
        {
          avps: [
            avps[0],
            ...Object.entries({ ...identity('x.example.net'), 'Result-Code': 2001 }).map(([name, value]) => ({
              name,
              value,
            })),
          ],
        },
        { errors: false },
      );
    const server = await ours('x.example.net', {
      x: { dictionary, handleRequest, requestErrors: 'callback' },
    });
    const value = { 'Vendor-Id': 99, 'Auth-Application-Id': dictionary.id };
    const messages = rawPair(dictionary.id, 8_400_000, 'a.far.org', 'b.far.org', {
      name: 'Vendor-Specific-Application-Id',
      value,
    });
    const { stdout } = await replay(messages, `127.0.0.1:${await server.listen()}`);
    expect(stdout).toContain('command 8400000  raw;1  2001 (SUCCESS), as captured');
    expect(eventsOf(server, 'up')[0].peer.remote['Vendor-Specific-Application-Id']).toMatchObject([value]);
  });

  it('names AVPs from --dictionary', async () => {
    const zone = (number: number) => ({ AVP: [{ code: 9999, data: Buffer.of(0, 0, 0, number) }] });
    const server = await chargingServer((request) => cca(request, zone(2)));
    const dia = folder({ 'z.dia': '@extends credit-control\n@avp_types Zone 9999 Unsigned32 -' })('z.dia');
    const { stdout } = await replay(charged('s', 1, 0, {}, zone(1)), `${server.address} -d ${dia}`);
    expect(stdout).toContain('\n  Zone: was 1, now 2\n');
  });

  it("sends the requests of clients beyond the 64th as the first's", async () => {
    const server = await chargingServer();
    const messages = Array.from({ length: 66 }, (_, index) =>
      charged(`s${index}`, 1, 0, identity(`c${index}.far.org`)),
    );
    expect(await replay(messages.flat(), `${server.address} -q`)).toMatchObject({ status: 0 });
    expect(valuesOf(server, 'Origin-Host').slice(63)).toEqual(['c63.far.org', 'c0.far.org', 'c0.far.org']);
  });

  it('through a relay names the server that has answered, or the destination that is given', async () => {
    const server = await chargingServer();
    const agent = await ours('dra.example.org', realmRelay, { restrictConnections: false });
    await agent.dial(Number(server.address.split(':')[1]));
    const address = `127.0.0.1:${await agent.listen()}`;
    const messages = wholeSession('s', { 'Destination-Host': 'a.ocs.far.org' });
    expect(await replay(messages, `${address} --destination-realm example.net`)).toMatchObject({ status: 0 });
    await replay(
      messages.slice(0, 2),
      `${address} --destination-realm example.net --destination-host b.example.net`,
    );
    await replay(messages.slice(0, 2), `${server.address} --keep-destination`);
    const hosts = [undefined, 'ocs.example.net', 'ocs.example.net', 'b.example.net', 'a.ocs.far.org'];
    expect(valuesOf(server, 'Destination-Host')).toEqual(hosts);
  });

  it("answers the peer's own requests with 2001", async () => {
    const server = await chargingServer(async (request) => {
      const { msg } = await server.call('cc', 'RAR', {
        'Session-Id': request.msg['Session-Id'],
        'Destination-Host': 'pgw.far.org',
        'Destination-Realm': 'far.org',
        'Re-Auth-Request-Type': 0,
      });
      return cca(request, { 'Result-Code': msg['Result-Code'] });
    });
    const { summary } = await replay(charged('s', 1, 0), `${server.address} --json`);
    expect(summary).toMatchObject({ same: 1, requestsFromPeer: 1 });
  });

  it('stops with status 3 when the peer leaves, or refuses a client', async () => {
    const server = await chargingServer((request) => {
      void server.stop();
      return cca(request);
    });
    const many = Array.from({ length: 50 }, (_, index) => charged(`s${index}`, 1, 0)).flat();
    expect(await replay(many, server.address)).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('was lost'),
    });
    const strict = await chargingServer(undefined, { capabilitiesCb: () => 'unknown' });
    expect(await replay(many, strict.address)).toMatchObject({
      status: 3,
      stderr: expect.stringMatching(/3010.*, as pgw\.far\.org$/m),
    });
  });

  it('reads a pipe, and tells of a capture that is cut short', async () => {
    const server = await chargingServer();
    const stdin = captureOf(wholeSession('s')).subarray(0, -10);
    expect(await diameter(`replay - ${server.address} -q`, { stdin })).toEqual({
      status: 0,
      stdout: 'Requests  3 sent, 2 answered as captured, 0 differently, 1 with no captured answer\n',
      stderr: expect.stringMatching(/^diameter: stdin: frame 6: /),
    });
  });

  it.each([
    [Buffer.from('no capture, but some text'), '', /a\.pcap: .*pcap/],
    [rawPair(0, 280, 'a.b', 'c.d'), '', 'it has no request to replay; left out are 1 × CER, DWR or DPR'],
    [[], ' --imsi 001010000000001', '--imsi is for a load test; add --rate, --count or --duration'],
    [[], ' -n 1 --imsi 12', '--imsi takes 6 to 15 digits, not "12"'],
    [[], ' -n 1 --keep-subscribers --subscribers 5', '--subscribers cannot go with --keep-subscribers'],
  ])('finds a mistake before it connects: %#', async (messages, options, message) => {
    const server = await chargingServer();
    const { status, stderr } = await replay(messages, server.address + options);
    expect(status).toBe(2);
    expect(stderr).toMatch(message);
    expect(hostsOf(server)).toEqual([]);
  });
});

describe('diameter replay as a load test', () => {
  const subscriber = (imsi: string, msisdn: string) => ({
    'Subscription-Id': [
      { 'Subscription-Id-Type': 1, 'Subscription-Id-Data': imsi },
      { 'Subscription-Id-Type': 0, 'Subscription-Id-Data': msisdn },
    ],
  });
  const messages = [
    ...charged('late', 2, 7),
    ...wholeSession('a', subscriber('001010000000009', '15550100')),
    ...wholeSession('b', subscriber('001010000000010', '15550199')),
  ];
  /** The subscriber of each session, which must be the same in all its requests, and these in order. */
  function subscribersAt(server): string[] {
    const sessions = new Map<string, any[]>();
    for (const { msg } of server.requests)
      sessions.set(msg['Session-Id'], [...(sessions.get(msg['Session-Id']) ?? []), msg]);
    return [...sessions.values()].map((requests) => {
      expect(requests.map((msg) => msg['CC-Request-Type'])).toEqual([1, 2, 3]);
      const names = requests.map((msg) =>
        msg['Subscription-Id'].map((id) => id['Subscription-Id-Data']).join(' '),
      );
      expect(new Set(names).size).toBe(1);
      return names[0];
    });
  }

  it.each([
    ['--rate 1000', ['001010000000009 15550100', '001010000000010 15550101', '001010000000011 15550102']],
    [
      '--imsi 99999000 --msisdn +447700900 --subscribers 2',
      ['99999000 447700900', '99999001 447700901', '99999000 447700900'],
    ],
    [
      '--keep-subscribers',
      ['001010000000009 15550100', '001010000000010 15550199', '001010000000009 15550100'],
    ],
  ])('with %s plays whole sessions of %j', async (options, subscribers) => {
    const server = await chargingServer();
    const { status, summary } = await replay(messages, `${server.address} --count 3 --json -q ${options}`);
    expect(summary).toMatchObject({
      sessions: { captured: 2, started: 3, asCaptured: 3 },
      sent: 9,
      succeeded: 9,
      leftOut: { 'of sessions that began before the capture': 1 },
    });
    expect(status).toBe(0);
    expect(subscribersAt(server)).toEqual(subscribers);
  });

  it('ends a session at a failure that the capture does not have, and goes on after one that it has', async () => {
    const server = await chargingServer((request, count) =>
      cca(request, count % 2 ? { 'Result-Code': 4012 } : {}),
    );
    const refused = [...charged('a', 1, 0, {}, { 'Result-Code': 4012 }), ...charged('a', 3, 1)];
    const { status, stdout } = await replay(
      [...refused, ...wholeSession('b')],
      `${server.address} -n 2 -c 1 -q`,
    );
    expect(status).toBe(1);
    expect(stdout.split('\n').slice(0, 2)).toEqual([
      'Sessions  2 started from 2 captured: 1 with the captured results, 1 with another, 0 left unanswered',
      'Requests  3 sent, 3 answered, 1 succeeded',
    ]);
  });
});
