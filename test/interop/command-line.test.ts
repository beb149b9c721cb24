import { encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import { expect, it } from 'vitest';
import { paired, replay } from '../cli/replay-support.js';
import { spawnDiameter } from '../cli/support.js';
import { identity } from '../support/network.js';
import { otp } from './support/otp.js';
import { tap } from './support/tap.js';

it("diameter send pings OTP's server, and sends it a request", async () => {
  const server = otp('accounting', 'otp.example.net');
  const port = await server.listen();
  const ping = await spawnDiameter(`send 127.0.0.1:${port} --json --timeout 60s`);
  expect(ping).toMatchObject({ status: 0, stderr: '' });
  expect(JSON.parse(ping.stdout).msg).toMatchObject({
    'Product-Name': 'otp-peer',
    'Acct-Application-Id': [3],
  });

  const wire = await tap(port);
  const msg = {
    'Origin-Host': 'pgw.example.com',
    'Accounting-Record-Type': 1,
    'Accounting-Record-Number': 0,
    'Accounting-Sub-Session-Id': '18446744073709551615',
    'Acct-Session-Id': 'ff0080',
  };
  const files = { 'acr.json': { dictionary: 'accounting', name: 'ACR', msg } };
  const sent = await spawnDiameter(`send 127.0.0.1:${wire.port} acr.json --json --timeout 60s`, files);
  expect(sent).toMatchObject({ status: 0, stderr: '' });
  expect(JSON.parse(sent.stdout).msg).toMatchObject({
    ...msg,
    'Origin-Host': 'otp.example.net',
    'Result-Code': 2001,
  });
  expect(wire.disconnection()).toEqual(['dialler DPR', 'listener DPA 2001']);
});

it("diameter replay plays a captured session to OTP's server, once and as a load", async () => {
  const server = otp('accounting', 'otp.example.net');
  const address = `127.0.0.1:${await server.listen()} --json --timeout 60s`;
  const messages = [2, 3, 4].flatMap((type, number) => {
    const msg = {
      'Session-Id': 's',
      'Accounting-Record-Type': type,
      'Accounting-Record-Number': number,
      'User-Name': 'alice',
    };
    return paired(
      encode(accounting, 'ACR', { ...msg, ...identity('pgw.far.org'), 'Destination-Realm': 'far.org' } as any)
        .bin,
      encode(accounting, 'ACA', {
        ...msg,
        ...identity('cdf.far.org'),
        'Result-Code': number < 2 ? 2001 : 4002,
      } as any).bin,
    );
  });
  const { json } = await replay(messages, address);
  expect(json.slice(0, 3).map(({ differences }) => differences)).toEqual([
    [],
    [],
    [{ path: 'Result-Code', captured: '4002 (OUT_OF_SPACE)', replayed: '2001 (SUCCESS)' }],
  ]);
  const { summary } = await replay(
    messages.slice(0, 4),
    `${address} -n 50 -q --origin-host load.example.com`,
  );
  expect(summary).toMatchObject({ sessions: { asCaptured: 50 }, resultCodes: { 2001: 100 } });
});
