/** TLS over SCTP with freeDiameter, which relays between a client and a server of ours. */
import { writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { sctp } from 'diameter-actors/sctp';
import { expect, test, vi } from 'vitest';
import { aca, accountingClient, accountingServer, acr, ours, upTo } from '../interop/support/nodes.js';
import { authority } from '../support/certificates.js';
import { folder } from '../support/files.js';
import { freePort, start } from '../support/processes.js';

const host = '127.0.0.1';
const [FREE, SERVER, CLIENT] = ['free.example.org', 'server.example.net', 'client.example.com'];
const PATIENT = { timeout: 60_000 };
const { issue } = authority();

/** It dials the server, and accepts the client. It would take four streams. */
async function freeDiameter(serverPort: number) {
  if (!networkInterfaces().isolated0)
    throw new Error('freeDiameterd listens on every address, so run this through npm run test:sctp');
  const at = folder({ ...issue(FREE), 'acl.conf': `${CLIENT}\n` });
  const port = await freePort();
  writeFileSync(
    at('free.conf'),
    `Identity = "${FREE}"; Realm = "example.org";
     Port = 0; SecPort = ${port}; No_TCP; No_IPv6; SCTP_streams = 4; TcTimer = 1;
     TLS_Cred = "${at('cert')}", "${at('key')}"; TLS_CA = "${at('ca')}"; TLS_DH_Bits = 512;
     LoadExtension = "acl_wl.fdx" : "${at('acl.conf')}";
     ConnectPeer = "${SERVER}" { ConnectTo = "${host}"; Port = ${serverPort}; };\n`,
  );
  const daemon = start('stdbuf', ['-oL', 'freeDiameterd', '-c', at('free.conf')]);
  await daemon.line(/daemon initialized/);
  return { ...daemon, port };
}

test.each([
  ['one stream, by default', undefined],
  ['four streams', 4],
])('freeDiameter dials us and accepts us on %s', async (_, outboundStreams) => {
  const checked = { verifyOriginHost: true, capxTimeout: 60_000 };
  const handler = vi.fn((request) => aca(request));
  const server = await ours(SERVER, accountingServer(handler), checked);
  const client = await ours(CLIENT, accountingClient, checked);
  const free = await freeDiameter(
    await server.listen({ listen: sctp({ host, port: 0, outboundStreams, tls: issue(SERVER) }) }),
  );
  await free.line(new RegExp(`-> 'STATE_OPEN'.*'${SERVER}'`));
  await client.dial(free.port, {
    connect: sctp({ host, port: free.port, outboundStreams, tls: issue(CLIENT) }),
  });
  await free.line(new RegExp(`-> 'STATE_OPEN'.*'${CLIENT}'`));
  for (const service of [server, client])
    expect(await service.waitForPeer(PATIENT)).toMatchObject({
      secure: true,
      certificate: { subject: `CN=${FREE}` },
    });

  const streams = new Set();
  for (const number of upTo(16)) {
    // Some are longer than a TLS record.
    const request = acr(number, { 'User-Name': 'x'.repeat(1 + number * 2000) });
    const { msg, transportData } = await client.call('acct', 'ACR', request, PATIENT);
    expect(msg).toMatchObject({
      'Result-Code': 2001,
      'Origin-Host': SERVER,
      'Accounting-Record-Number': number,
    });
    streams.add(transportData.stream);
  }
  const requestStreams = new Set(handler.mock.calls.map(([{ transportData }]) => transportData.stream));
  expect([streams.size, requestStreams.size]).toEqual([outboundStreams ?? 1, outboundStreams ?? 1]);
  await client.stop();
  await server.stop();
  expect([...client.logs, ...server.logs]).toEqual([]);
});
