/** Debian's Kamailio in its IMS roles. Ports are fixed, since the tests have a network namespace to themselves. */
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { fileURLToPath } from 'node:url';
import { onTestFailed, onTestFinished } from 'vitest';
import { folder } from '../../support/files.js';
import { start } from '../../support/processes.js';

const CONFIG = fileURLToPath(new URL('config', import.meta.url));
const STOCK_TABLES = '/usr/share/kamailio/dbtext/kamailio';

/** The port that Kamailio dials, and the one on which it listens as an OCS. */
export const [OUR_PORT, OCS_PORT] = [22868, 22871];

const auth = (id: number, ...vendors: number[]) =>
  vendors.map((vendor) => `<Auth id="${id}" vendor="${vendor}"/>`).join('');
const CX = auth(16777216, 10415, 4491, 13019, 0);
const ACCOUNTING = '<Acct id="4" vendor="10415"/>';

/** Each role's SIP port, as in its file under config/, and the applications that it advertises. */
const ROLES = {
  icscf: { port: 22060, applications: CX },
  scscf: { port: 22061, applications: CX },
  ctf: { port: 22062, applications: auth(4, 10415) + ACCOUNTING },
  pcscf: { port: 22063, applications: auth(16777236, 10415, 0) },
  ocs: { port: 22064, applications: auth(4, 10415, 0) + ACCOUNTING },
};
export type Role = keyof typeof ROLES;

/** The settings of cdp, Kamailio's Diameter stack. It forks too few processes without a Peer, so the OCS has one too. */
function cdpSettings(role: Role) {
  const listens = role === 'ocs';
  return `<?xml version="1.0" encoding="UTF-8"?>
<DiameterPeer FQDN="${role}.ims.test" Realm="ims.test" Vendor_Id="10415" Product_Name="CDiameterPeer"
  AcceptUnknownPeers="${Number(listens)}" DropUnknownOnDisconnect="1" Tc="5" Workers="1" QueueLength="8"
  ConnectTimeout="2" TransactionTimeout="5" SessionsHashSize="16"
  DefaultAuthSessionTimeout="3600" MaxAuthSessionTimeout="3600">
  <Peer FQDN="localhost" Realm="ims.test" port="${OUR_PORT}"/>
  ${listens ? `<Acceptor port="${OCS_PORT}" bind="127.0.0.1"/>` : ''}
  ${ROLES[role].applications}
  <SupportedVendor vendor="10415"/>
  ${listens ? '' : '<DefaultRoute FQDN="localhost" metric="10"/>'}
</DiameterPeer>\n`;
}

/** A killed cdp leaves its named pipes in /tmp. Each is named after a process, as each line of the log is. */
function removePipes(log: string[]) {
  const processes = new Set(log.flatMap((line) => /^ *\d+\((\d+)\)/.exec(line)?.[1] ?? []));
  for (const name of readdirSync('/tmp'))
    if (processes.has(/^cdp_send_(\d+)_/.exec(name)?.[1] ?? '')) rmSync(`/tmp/${name}`, { force: true });
}

/** Starts Kamailio for the length of a test. */
export function kamailio(role: Role) {
  if (process.env.ISOLATED !== 'loopback' || Object.keys(networkInterfaces()).join() !== 'lo') {
    throw new Error("Kamailio's P-CSCF flushes the IPsec state, so run this through npm run test:interop");
  }
  const at = folder({ 'cdp.xml': cdpSettings(role) });
  cpSync(`${CONFIG}/db`, at(), { recursive: true });
  for (const table of ['version', 'presentity', 'active_watchers', 'watchers'])
    cpSync(`${STOCK_TABLES}/${table}`, at(table));
  const args = ['-DD', '-E', '-m', 32, '-f', `${CONFIG}/${role}.cfg`, '-Y', at(), '-w', at()];
  const defines = ['-A', `CDP_XML="${at('cdp.xml')}"`, '-A', `DB_URL="text://${at()}"`];
  // It gets a process group of its own, so that the dozen processes that it forks can be killed with it.
  const script = 'echo "group $$"; exec kamailio "$@"';
  const { line, lines, exit } = start('sh', ['-c', script, 'sh', ...args, ...defines], { detached: true });
  const group = line(/^group (\d+)$/);
  let running = true;
  exit.then(() => {
    running = false;
  });
  async function kill() {
    const id = Number((await group)[1]);
    if (running) process.kill(-id, 'SIGKILL');
    await exit;
    removePipes(lines);
  }
  onTestFinished(kill);
  onTestFailed(() => console.error(lines.join('\n')));
  return { line, kill, port: ROLES[role].port, host: `${role}.ims.test` };
}
