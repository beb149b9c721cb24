import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder, root } from '../support/files.js';
import { run, STRICT, succeed, tool } from './support.js';

const PRELUDE = `
import { createDiameter, detectDuplicates, reply } from 'diameter-actors';
import type { Dictionary, Packet, RequestInput, RequestName, Service } from 'diameter-actors';
import ro from 'diameter-actors/dictionaries/ro';
const diameter = createDiameter();
const capabilities = { 'Origin-Host': 'a.example', 'Origin-Realm': 'example' };
const client = await diameter.startService('c', { capabilities, applications: { gy: { dictionary: ro } } });
const numbers = { 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
const sessionless = { ...numbers, 'Destination-Realm': 'example', 'Service-Context-Id': 'c' };
const ccr = { ...sessionless, 'Session-Id': 's' };
const cca = { ...numbers, 'Result-Code': 2001 };
declare const anything: any, packet: Packet, untyped: Service, name: string;`;

const call = (msg: string) => `client.call('gy', 'CCR', ${msg});`;
const serve = (handleRequest: string) =>
  `diameter.startService('s', { capabilities, applications: { gy: { dictionary: ro, handleRequest: ${handleRequest} } } });`;
const answer = (msg: string) => serve(`{ CCR: ({ msg }) => (${msg}) }`);

/** Each with what the first two lines of its message must say. */
const MISTAKES = [
  [call('sessionless'), `'"Session-Id"' is missing`],
  [call(`sessionless, { timeout: 1, filter: () => true }`), `'"Session-Id"' is missing`],
  [
    call(`{ ...ccr, 'Subscription-Id': [{ 'Subscription-Id-Type': 1 }] }`),
    `'"Subscription-Id-Data"' is missing`,
  ],
  [call(`{ ...ccr, 'Subscription-ID': [] }`), `'Subscription-ID'`],
  [call(`{ ...ccr, 'Requested-Service-Unit': { 'CC-Tim': 1 } }`), `'CC-Tim'`],
  [call(`{ ...ccr, 'CC-Request-Type': 'INITIAL_REQUEST' }`), '<"CC-Request-Type">'],
  [call(`{ ...ccr, 'Event-Timestamp': Date.now() }`), '<"Event-Timestamp">'],
  [call(`{ ...ccr, 'Route-Record': [1] }`), '<"Route-Record">'],
  [call(`{ ...ccr, 'User-Equipment-Info': 1 }`), '<"User-Equipment-Info">'],
  [
    call(`{ ...ccr, 'Subscription-Id': { 'Subscription-Id-Type': 1, 'Subscription-Id-Data': '1' } }`),
    '<"Subscription-Id">',
  ],
  [
    call(`{ ...ccr, 'Service-Information': { 'PS-Information': { '3GPP-RAT-Type': 6 } } }`),
    '<"3GPP-RAT-Type">',
  ],
  [answer(`{ 'Result-Code': 2001, 'CC-Request-Type': 1 }`), 'Missing AVP: CC-Request-Number'],
  [answer(`{ ...cca, 'Cost-Information': { 'Currency-Code': 978 } }`), 'Missing AVP: Unit-Value'],
  [
    answer(
      `{ ...cca, 'Multiple-Services-Credit-Control': [{ 'Granted-Service-Units': {}, 'Rating-Group': 1 }] }`,
    ),
    'Unknown AVP: Granted-Service-Units',
  ],
  [
    answer(`{ ...cca, 'Multiple-Services-Credit-Control': { 'Rating-Group': 1 } }`),
    'Wrong type for AVP: Multiple-Services-Credit-Control',
  ],
  [
    answer(`{ ...cca, 'Multiple-Services-Credit-Control': [{ 'Rating-Group': '1' }] }`),
    'Wrong type for AVP: Rating-Group',
  ],
  [answer(`reply({ ...cca, 'Result-Code': msg['Session-Id'] })`), 'Wrong type for AVP: Result-Code'],
  [serve(`{ CCR: async () => ({ ...cca, 'Cost-Information': 1 }) }`), 'Wrong type for AVP: Cost-Information'],
  [serve(`() => ({ ...cca, 'Result-Code': '2001' })`), 'Wrong type for AVP: Result-Code'],
  [serve(`{ CCA: () => ({}) }`), 'Unknown request: CCA'],
  [serve(`{ CCR: () => Promise.resolve(numbers) }`), 'Missing AVP: Result-Code'],
  [serve(`{ CCR: async (): Promise<Record<string, unknown>> => cca }`), 'Unknown AVP'],
  [serve(`{ CCR: async () => {} }`), 'Missing AVP: Result-Code'],
  [serve(`{ CCR: async (): Promise<unknown> => cca }`), 'Missing AVP: Result-Code'],
  [serve(`{ CCR: async ({ msg }) => (msg['User-Name'] ? cca : undefined) }`), 'Not an answer'],
  [serve(`async () => 2001`), 'Not an answer'],
  [
    serve(`{ CCR: ({ msg }) => new Promise((resolve) => resolve({ ...cca, 'Result-Code': '' })) }`),
    'not assignable',
  ],
];

const SOUND = [
  call(`ccr, { filter: (peer) => peer.host === 'a' }`),
  `client.call('gy', anything); client.call('gy', anything, { timeout: 1 }); client.call('gy', packet);`,
  `const detached: undefined = await client.call('gy', { name: 'CCR', msg: ccr }, { detach: true });`,
  `client.call<'gy', 'CCR'>('gy', 'CCR', ccr); client.call<'gy', true>('gy', packet, { detach: true });`,
  `untyped.call(name, name, { a: 1 }); untyped.call(name, { name, msg: {} });`,
  `<N extends RequestName<typeof ro>>(n: N, msg: RequestInput<typeof ro, N>) => client.call('gy', n, msg);`,
  `<D extends Dictionary, N extends RequestName<D>>(s: Service<{ a: D }>, n: N, msg: RequestInput<D, N>) => s.call('a', n, msg);`,
  `<M extends RequestInput<typeof ro, 'CCR'>>(msg: M) => client.call('gy', 'CCR', msg);`,
  `(msg: RequestInput<typeof ro, 'CCR'>) => client.call('gy', 'CCR', msg);`,
  serve(`{ CCR: () => Promise.reject(new Error('down')) }`),
  serve(`() => Promise.reject(new Error('down'))`),
  serve(`{ CCR: () => new Promise(() => {}) }`),
  serve(`{ CCR: () => new Promise((resolve) => setTimeout(() => resolve(cca))) }`),
  serve(`{ CCR: ({ msg }) => new Promise((resolve) => setTimeout(() => resolve(cca))) }`),
  `<P extends Packet>(whole: P) => client.call('gy', whole);`,
  serve(`detectDuplicates({ CCR: ({ msg }) => (msg['User-Name'] ? cca : reply(anything)) })`),
];

/** It is installed apart, since two packages with a `tsc` would fight over that name in the project. */
async function typescript5(): Promise<string> {
  const at = folder({ 'package.json': { private: true } });
  await succeed(at(), 'npm', 'install', '--prefer-offline', '--no-audit', 'typescript@5');
  return at('node_modules/.bin/tsc');
}

test.each([
  [5, typescript5],
  [7, async () => tool('tsc')],
])('TypeScript %i names a wrong AVP in the first two lines, and accepts sound calls', async (_, compiler) => {
  const at = folder({
    'program.ts': [...MISTAKES.map(([code]) => code), ...SOUND].join('\n').replace(/^/, `${PRELUDE}\n`),
    'package.json': { type: 'module' },
    'tsconfig.json': { compilerOptions: { ...STRICT, skipLibCheck: true }, files: ['program.ts'] },
    'node_modules/.keep': '',
  });
  symlinkSync(join(root, 'node_modules/@types'), at('node_modules/@types'));
  symlinkSync(root, at('node_modules/diameter-actors'));
  const { stdout } = await run(at(), await compiler(), '--pretty', 'false');

  const firstLine = PRELUDE.split('\n').length + 1;
  const errors = [...stdout.matchAll(/^\S+\((\d+),.*(?:\n .*)?/gm)];
  expect(errors.map(([text, line]) => [Number(line) - firstLine, text])).toEqual(
    MISTAKES.map(([, words], index) => [index, expect.stringContaining(words)]),
  );
});
