import { tcp } from 'diameter-actors';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { closedReasons, eventTypes } from '../support/events.js';
import { folder } from '../support/files.js';
import { accountingServer, acr, ours } from './support/nodes.js';
import { otp } from './support/otp.js';

const host = '127.0.0.1';
const { issue } = authority();

/** Options of OTP's `ssl` that present a certificate for otp.example.net, and demand ours. */
function sslOptions(role: 'listen' | 'dial') {
  const { ca, cert, key } = issue('otp.example.net');
  const pems = { cacertfile: ca, certfile: cert, keyfile: key };
  const at = folder(pems);
  const files = Object.keys(pems).map((name) => `{${name}, "${at(name)}"}`);
  const own =
    role === 'listen' ? '{fail_if_no_peer_cert, true}' : '{server_name_indication, "ours.example.net"}';
  return [...files, '{verify, verify_peer}', own].join();
}

describe.each([
  ['at connect', 'tls', (ssl: string) => `{ssl_options, true}, ${ssl}`, []],
  ['in band', 'inbandTls', (ssl: string) => `{ssl_options, [${ssl}]}`, [1]],
])('TLS %s', (_, option, config, security) => {
  test.each(['listen', 'dial'] as const)('carries requests both ways when OTP is to %s', async (role) => {
    const theirs = otp('accounting', 'otp.example.net');
    const service = await ours('ours.example.net', accountingServer(), { verifyOriginHost: true });
    const transport = (port: number) => tcp({ host, port, [option]: issue('ours.example.net') });
    const capabilities = { 'Inband-Security-Id': security };
    const offer = `{capabilities, [{'Inband-Security-Id', [${security}]}]}`;
    await theirs.startSsl();
    if (role === 'listen') {
      const patience = option === 'inbandTls' ? ', {message_cb, {otp_peer, await_tls, []}}' : '';
      const port = await theirs.listenWith('diameter_tcp', config(sslOptions(role)) + patience, offer);
      await service.dial(port, { connect: transport(port), capabilities });
      await theirs.next('up');
    } else {
      const port = await service.listen({ listen: transport(0), capabilities });
      await theirs.dialWith('diameter_tcp', port, config(sslOptions(role)), offer);
    }

    const peer = await service.waitForPeer({ timeout: 60_000 });
    expect([peer.secure, peer.certificate.subject]).toEqual([true, 'CN=otp.example.net']);
    expect((await service.call('acct', 'ACR', acr(1), { timeout: 60_000 })).msg['Result-Code']).toBe(2001);
    expect((await theirs.call(acr(2))).msg).toMatchObject({
      'Result-Code': 2001,
      'Accounting-Record-Number': 2,
    });
    await theirs.disconnect();
    await eventually(() => expect(eventTypes(service)).toContain('down'));
  });
});

test('OTP in clear gets 5017 from a listener that demands in-band TLS', async () => {
  const theirs = otp('accounting', 'otp.example.net');
  const service = await ours('ours.example.net', accountingServer());
  const listen = tcp({ host, port: 0, inbandTls: issue('ours.example.net') });
  const up = theirs.dial(await service.listen({ listen, capabilities: { 'Inband-Security-Id': [1] } }));
  up.catch(() => {});
  await eventually(() =>
    expect(closedReasons(service)[0]).toMatchObject({ type: 'refused', resultCode: 5017 }),
  );
});
