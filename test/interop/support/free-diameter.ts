import { writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { folder } from '../../support/files.js';
import { freePort, run, start } from '../../support/processes.js';

export const FREE_DIAMETER = 'free.example.org';

/** Starts freeDiameter, a relay. It dials each peer that has a port here, and accepts the others. */
export async function freeDiameter(peers: Record<string, number | 'accepted'>) {
  if (!networkInterfaces().isolated0) {
    throw new Error('freeDiameterd listens on every address, so run this through npm run test:interop');
  }
  const at = folder();
  // It wants a key pair even though no peer uses TLS.
  const request = `req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=${FREE_DIAMETER}`;
  await run('openssl', request.split(' '), { cwd: at() });
  const port = await freePort();
  const entries = Object.entries(peers);
  writeFileSync(
    at('acl.conf'),
    entries.map(([host, where]) => (where === 'accepted' ? `ALLOW_IPSEC ${host}\n` : '')).join(''),
  );
  const dialled = entries
    .filter(([, where]) => where !== 'accepted')
    .map(([host, where]) => `ConnectPeer = "${host}" { ConnectTo = "127.0.0.1"; Port = ${where}; No_TLS; };`);
  writeFileSync(
    at('free.conf'),
    `Identity = "${FREE_DIAMETER}"; Realm = "example.org";
     Port = ${port}; SecPort = 0; No_SCTP; No_IPv6; TcTimer = 1; TwTimer = 6;
     TLS_Cred = "${at('cert.pem')}", "${at('key.pem')}"; TLS_CA = "${at('cert.pem')}"; TLS_DH_Bits = 512;
     LoadExtension = "acl_wl.fdx" : "${at('acl.conf')}";
     ${dialled.join('\n')}\n`,
  );
  const daemon = start('stdbuf', ['-oL', 'freeDiameterd', '-c', at('free.conf')]);
  await daemon.line(/daemon initialized/);
  const opened = (host: string) => daemon.line(new RegExp(`-> 'STATE_OPEN'.*'${host}'`));
  return { ...daemon, port, opened };
}
