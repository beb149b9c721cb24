import { expect, it } from 'vitest';
import { diameter } from '../cli/support.js';
import { otp } from './support/otp.js';
import { tap } from './support/tap.js';

it("diameter send pings OTP's server, and sends it a request", async () => {
  const server = otp('accounting', 'otp.example.net');
  const port = await server.listen();
  const ping = await diameter(`send 127.0.0.1:${port} --json --timeout 60s`);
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
  const sent = await diameter(`send 127.0.0.1:${wire.port} acr.json --json --timeout 60s`, files);
  expect(sent).toMatchObject({ status: 0, stderr: '' });
  expect(JSON.parse(sent.stdout).msg).toMatchObject({
    ...msg,
    'Origin-Host': 'otp.example.net',
    'Result-Code': 2001,
  });
  expect(wire.disconnection()).toEqual(['dialler DPR', 'listener DPA 2001']);
});
