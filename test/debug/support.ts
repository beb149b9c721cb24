/** Messages that hold keys, and a relay for them to pass through. */
import { Writable } from 'node:stream';
import { memory, relay } from 'diameter-actors';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import s6a from 'diameter-actors/dictionaries/s6a';

export const IMSI = '001010123456789';

export const VECTOR = {
  RAND: Buffer.from('rand-0123456789a'),
  XRES: Buffer.from('xres-012'),
  AUTN: Buffer.from('autn-0123456789a'),
  KASME: Buffer.from('kasme-0123456789abcdef0123456789'),
};

export const subscription = (imsi = IMSI) => ({
  'Subscription-Id': [{ 'Subscription-Id-Type': 1, 'Subscription-Id-Data': imsi }],
});

/** An MME and an HSS that gives `VECTOR`. They are not yet connected. */
export async function mmeAndHss({ service }: any) {
  const AIR = () => ({
    'Result-Code': 2001,
    'Auth-Session-State': 1,
    'Authentication-Info': { 'E-UTRAN-Vector': [VECTOR] },
  });
  const hss = await service('hss.example.net', { dictionary: s6a, handleRequest: { AIR } });
  const mme = await service('mme.example.com', { dictionary: s6a });
  const authenticate = (imsi = IMSI) =>
    mme.call('cc', 'AIR', {
      'Session-Id': mme.sessionId(),
      'Auth-Session-State': 1,
      'Destination-Realm': 'example.net',
      'User-Name': imsi,
      'Visited-PLMN-Id': Buffer.from('00f110', 'hex'),
    });
  return { hss, mme, authenticate };
}

/** Puts a relay on `node` between the clients and the servers. Realms choose among the servers. */
export async function relayBetween(
  node: any,
  clients: any[],
  servers: any[],
  handleRequest: any = () => relay(),
) {
  const dra = await node.service('dra.example.org', { dictionary: relayDictionary, handleRequest });
  const front = memory();
  await dra.addTransport({ listen: front });
  for (const server of servers) {
    const back = memory();
    await server.addTransport({ listen: back });
    await dra.addTransport({ connect: back });
  }
  for (const client of clients) await client.addTransport({ connect: front });
  return dra;
}

/** Starts a capture in memory. The result ends it, and gives the file with what `capture` said of it. */
export function record({ debug }: any, options = {}) {
  const chunks: Buffer[] = [];
  const stop = new AbortController();
  const output = new Writable({ write: (chunk, _, done) => done(void chunks.push(chunk)) });
  const written = debug.capture(output, { signal: stop.signal, ...options });
  return async () => {
    stop.abort();
    return { ...(await written), file: Buffer.concat(chunks) };
  };
}
