import { writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { authority } from '../../support/certificates.js';
import { folder } from '../../support/files.js';
import { freePort, start } from '../../support/processes.js';

export const FREE_DIAMETER = 'free.example.org';

/**
 * Starts freeDiameter, a relay. It dials each peer that has a port here, and accepts the others.
 * `extensions` has the configuration of each further extension to load.
 */
export async function freeDiameter(
  peers: Record<string, number | 'accepted'>,
  extensions: Record<string, string> = {},
) {
  if (!networkInterfaces().isolated0) {
    throw new Error('freeDiameterd listens on every address, so run this through npm run test:interop');
  }
  const entries = Object.entries(peers);
  const accepted = entries
    .filter(([, where]) => where === 'accepted')
    .map(([host]) => `ALLOW_IPSEC ${host}\n`);
  // It wants a certificate even though no peer uses TLS.
  const at = folder({ ...authority().issue(FREE_DIAMETER), ...extensions, 'acl.conf': accepted.join('') });
  const port = await freePort();
  const dialled = entries
    .filter(([, where]) => where !== 'accepted')
    .map(([host, where]) => `ConnectPeer = "${host}" { ConnectTo = "127.0.0.1"; Port = ${where}; No_TLS; };`);
  const loaded = Object.keys(extensions).map((name) => `LoadExtension = "${name}.fdx" : "${at(name)}";`);
  writeFileSync(
    at('free.conf'),
    `Identity = "${FREE_DIAMETER}"; Realm = "example.org";
     Port = ${port}; SecPort = 0; No_SCTP; No_IPv6; TcTimer = 1; TwTimer = 6;
     TLS_Cred = "${at('cert')}", "${at('key')}"; TLS_CA = "${at('ca')}"; TLS_DH_Bits = 512;
     LoadExtension = "acl_wl.fdx" : "${at('acl.conf')}";
     ${[...loaded, ...dialled].join('\n')}\n`,
  );
  const daemon = start('stdbuf', ['-oL', 'freeDiameterd', '-c', at('free.conf')]);
  await daemon.line(/daemon initialized/);
  const opened = (host: string) => daemon.line(new RegExp(`-> 'STATE_OPEN'.*'${host}'`));
  return { ...daemon, port, opened };
}
