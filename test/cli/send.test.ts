import { answerMessage, decode, encode, tcp } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, it } from 'vitest';
import * as made from '../capture/make.js';
import { DPR, successes } from '../interop/support/nodes.js';
import { authority } from '../support/certificates.js';
import { eventsOf, eventTypes } from '../support/events.js';
import { cca, identity, never } from '../support/network.js';
import { freePort } from '../support/processes.js';
import {
  CONTROLS,
  ccrBytes,
  ccrFile,
  chargingServer,
  diameter,
  HOSTILE,
  refusal,
  spawnDiameter,
} from './support.js';

const body = (bin: Buffer) => bin.toString('hex', 20);

describe('diameter send', () => {
  it("with no request shows the peer's capabilities as text, and disconnects", async () => {
    const server = await chargingServer(undefined, { capabilities: { 'Product-Name': HOSTILE } });
    const { status, stdout, stderr } = await spawnDiameter(`send aaa://${server.address}`);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout).toMatch(
      /^CEA .*Origin-Host \(264\) -M- = "ocs.example.net".*Auth-Application-Id \(258\) -M- = 4/s,
    );
    expect(stdout).not.toMatch(CONTROLS);
    expect(successes(server, 'resultsSent', DPR)).toBe(1);
  });

  it('sends the one request that decode --json picks from a capture, with or without its answer', async () => {
    const server = await chargingServer();
    const pair = made.tcpPair();
    const stdin = made.pcap([
      pair.client.send(made.ccr(1)),
      pair.server.send(made.cca(1)),
      pair.client.send(made.ccr(2)),
    ]);
    const send = async (filter: string) =>
      diameter(`send ${server.address} -`, {
        stdin: (await diameter(`decode --json ${filter}`, { stdin })).stdout,
      });
    expect(await send('--result none')).toMatchObject({ status: 0, stderr: '' });
    expect(await send('--session gw;1')).toMatchObject({ status: 0, stderr: '' });
    expect(server.requests.map(({ msg }) => msg['Session-Id'])).toEqual(['gw;2', 'gw;1']);
    expect(await send('')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('a second message starts here'),
    });
  });

  it('fills in what a request leaves out, and prints the answer', async () => {
    const server = await chargingServer((request) => cca(request, { 'CC-Sub-Session-Id': 2n ** 63n }));
    const file = Buffer.from(
      `\ufeff${JSON.stringify(ccrFile({ 'User-Name': 'Zoë' }), null, 2)}`.replaceAll('\n', '\r\n'),
      'utf16le',
    );
    const { status, stdout } = await diameter(
      `send ${server.address} r.json --json --origin-host pgw.example.com`,
      { 'r.json': file },
    );
    expect(status).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({
      name: 'CCA',
      msg: { 'Result-Code': 2001, 'CC-Sub-Session-Id': '9223372036854775808' },
    });
    expect(server.requests[0].msg).toMatchObject({
      ...identity('pgw.example.com'),
      'Session-Id': expect.stringMatching(/^pgw\.example\.com;/),
      'Destination-Realm': 'example.net',
      'User-Name': 'Zoë',
    });
  });

  const header = { isRequest: true, isProxiable: true };
  const sound = ccrBytes({
    'CC-Correlation-Id': Buffer.of(0, 0xff),
    'Requested-Service-Unit': { 'CC-Total-Octets': 2n ** 64n - 1n },
    AVP: [{ code: 9999, vendorId: 55_555, data: Buffer.of(1) }],
  });
  const origin = Object.entries(identity('client.example.com')).map(([name, value]) => ({ name, value }));
  const raw = (commandCode: number, ...more: any[]) =>
    encode(creditControl, { header: { ...header, commandCode }, avps: [...origin, ...more] }).bin;
  const session = {
    'Session-Id': 's',
    'Destination-Realm': 'example.net',
    'Auth-Application-Id': 4,
    'Termination-Cause': 1,
  };
  const str = encode(base, 'STR', { ...session, ...identity('client.example.com') }).bin;
  str.writeUInt32BE(4, 8);

  it.each([
    ['a sound request', sound],
    ['a faulty one', raw(272, { code: 415, isMandatory: true, data: Buffer.of(1) })],
    ['an unknown command', raw(999, { code: 1, data: Buffer.from('no M bit') })],
    ["the base protocol's command in another application", str],
  ])('sends what decode prints of %s', async (_, bin) => {
    const server = await chargingServer(() => answerMessage(3004));
    const { stdout: stdin } = await diameter('decode --json', { stdin: bin });
    const { status, stdout, stderr } = await diameter(`send ${server.address} -`, { stdin });
    expect({ status, stderr }).toEqual({ status: 1, stderr: '' });
    expect(stdout).toContain('3004 (TOO_BUSY)');
    expect(server.requests.map((request) => body(request.bin))).toEqual([body(bin)]);
    expect(server.requests[0].bin.subarray(0, 12)).toEqual(bin.subarray(0, 12));
  });

  it.each([
    ['a request', ccrFile({ 'Destination-Realm': 'file.org' })],
    ['an unknown command', undefined],
  ])('addresses %s as the flags say', async (_, file) => {
    const received: Buffer[] = [];
    const messageCb = (event, bin) => {
      if (event === 'recv') received.push(bin);
      return event === 'ack' ? [] : [bin];
    };
    const server = await chargingServer(undefined, {
      listen: tcp({ host: '127.0.0.1', port: 0, messageCb }),
    });
    const stdin = raw(999, { name: 'Destination-Realm', value: 'file.org' });
    const files = { 'r.json': file ?? (await diameter('decode --json', { stdin })).stdout };
    await diameter(
      `send ${server.address} r.json --destination-realm far.org --destination-host a.far.org`,
      files,
    );
    const destination = decode(base, received[1]!).avps.filter(({ code }) => code === 283 || code === 293);
    expect(destination.map(({ data }) => String(data)).sort()).toEqual(['a.far.org', 'far.org']);
  });

  it('sends a DWR', async () => {
    const server = await chargingServer();
    const { status, stdout } = await diameter(`send ${server.address} r.json`, {
      'r.json': { dictionary: 'base', name: 'DWR', msg: {} },
    });
    expect(status).toBe(0);
    expect(stdout).toMatch(/^DWA /);
  });

  it('exits with 3 when nothing listens, the peer refuses, or no answer comes', async () => {
    const files = { 'r.json': ccrFile() };
    expect(await diameter(`send 127.0.0.1:${await freePort()}`)).toMatchObject({
      status: 3,
      stderr: expect.stringMatching(/^diameter: no connection to .*ECONNREFUSED.*\n$/),
    });
    const server = await chargingServer(never);
    expect(await diameter(`send ${server.address} -d gx`)).toMatchObject({
      status: 3,
      stdout: expect.stringContaining('5010 (NO_COMMON_APPLICATION)'),
    });
    expect(await diameter(`send ${server.address} r.json --timeout 2s`, files)).toMatchObject({
      status: 3,
      stderr: expect.stringMatching(/^diameter: .*2000 ms.*\n$/),
    });
  });

  it('finds a mistake before it connects', async () => {
    const server = await chargingServer();
    const files = { 'r.json': ccrFile({ 'Service-Context-Id': undefined }) };
    expect(await diameter(`send ${server.address} r.json`, files)).toEqual(
      refusal('r.json: Cannot encode CCR at Service-Context-Id: this required AVP is missing'),
    );
    expect(await diameter(`send ${server.address}00000`)).toMatchObject({ status: 2 });
    expect(eventTypes(server)).toEqual(['start']);
  });

  describe('with TLS', () => {
    const { issue } = authority();
    const files = issue('cli.localdomain');
    const secured = (option: string, capabilities = {}) =>
      chargingServer(undefined, {
        listen: tcp({ host: '127.0.0.1', port: 0, [option]: issue('ocs.example.net') }),
        capabilities,
      });
    const isSecure = (server) => eventsOf(server, 'up').map(({ peer }) => peer.secure);

    it.each([
      ['--ca ca --cert cert --key key', 0],
      ['--ca ca --cert cert --key key --servername other.example.net', 3],
      ['--cert cert --key key', 3],
      ['--cert cert --key key --insecure', 0],
      ['--ca ca', 3],
      ['--ca ca --cert cert', 2],
    ])('%s exits with %i', async (options, status) => {
      const server = await secured('tls');
      expect(await diameter(`send ${server.address} ${options}`, files)).toMatchObject({ status });
      expect(isSecure(server)).toEqual(status === 0 ? [true] : []);
    });

    it('upgrades in band', async () => {
      const server = await secured('inbandTls', { 'Inband-Security-Id': [0, 1] });
      const line = `send ${server.address} r.json --inband-tls --ca ca --cert cert --key key`;
      expect(await diameter(line, { ...files, 'r.json': ccrFile() })).toMatchObject({ status: 0 });
      expect(isSecure(server)).toEqual([true]);
    });
  });
});
