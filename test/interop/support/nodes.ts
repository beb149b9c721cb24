/** Our side of each exchange: services on real time and real sockets. */

import { createDiameter, relay, tcp } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { onTestFinished } from 'vitest';
import { eventually } from '../../support/async.js';
import { identity } from '../../support/network.js';
import { recordingLogger } from '../../support/recorders.js';

export const loopback = (port = 0) => tcp({ host: '127.0.0.1', port });

export const acr = (number = 0, more = {}) => ({
  'Session-Id': `client.example.com;1;${number}`,
  'Destination-Realm': 'example.net',
  'Accounting-Record-Type': 1,
  'Accounting-Record-Number': number,
  ...more,
});

export const aca = ({ msg }: any, more = {}) => ({
  'Result-Code': 2001,
  'Accounting-Record-Type': msg['Accounting-Record-Type'],
  'Accounting-Record-Number': msg['Accounting-Record-Number'],
  ...more,
});

export const accountingClient = { acct: { dictionary: accounting } };
export const accountingServer = (ACR: any = (request) => aca(request)) => ({
  acct: { dictionary: accounting, handleRequest: { ACR } },
});
export const realmRelay = {
  relay: { dictionary: relayDictionary, handleRequest: () => relay({ filter: 'realm' }) },
};

/** A service in a node of its own, stopped when the test ends. `seen` has its events, `logs` its warnings. */
export async function ours(host: string, applications: any, options = {}) {
  const { logs, logger } = recordingLogger();
  const seen: any[] = [];
  const diameter = createDiameter({ logger });
  onTestFinished(() => diameter.stop());
  diameter.subscribe(host, (event) => seen.push(event));
  const service: any = await diameter.startService(host, {
    capabilities: identity(host),
    applications,
    ...options,
  });
  return Object.assign(service, {
    logs,
    seen,
    /** Resolves with the port. */
    listen: async (more = {}): Promise<number> =>
      (await service.addTransport({ listen: loopback(), ...more })).address.port,
    /** Resolves with the peer. */
    async dial(port: number, more = {}) {
      const transport = await service.addTransport({ connect: loopback(port), connectTimer: 500, ...more });
      return eventually(() => {
        const up = seen.find((event) => event.type === 'up' && event.transport.id === transport.id);
        if (!up) throw new Error(`No peer on port ${port}: ${seen.at(-1)?.reason?.message}`);
        return up.peer;
      });
    },
  });
}

/** A DWR soon after each silence. It never goes SUSPECT, which a busy machine could cause. */
export const EAGER_WATCHDOG = { watchdogTimer: () => 100, watchdogConfig: { suspect: 0 } };

/** How many answers with Result-Code 2001 one of our services has sent or received for a command. */
export const successes = (service: any, direction: 'resultsSent' | 'resultsReceived', commandCode: number) =>
  service.info('statistics').find((row) => row.commandCode === commandCode)?.[direction][2001] ?? 0;

export const [CER, DWR, DPR] = [257, 280, 282];

export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
