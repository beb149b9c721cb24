/** Checks what a transport tells the stack, apart from `diameter.recv`, which has a quicker check. */
import { X509Certificate } from 'node:crypto';
import {
  anything,
  arrayOf,
  boolean,
  type Check,
  integer,
  isRecord,
  mustBe,
  satisfying,
  shape,
} from '../util/checks.js';
import { ipAddress } from './addresses.js';

const count = integer(0, Number.MAX_SAFE_INTEGER);
const certificate = satisfying('an X509Certificate', (value) => value instanceof X509Certificate);
const endpoint = satisfying(
  'an { address, port }',
  (value) =>
    isRecord(value) &&
    typeof value.address === 'string' &&
    ['number', 'undefined'].includes(typeof value.port),
);

const event = (checks: Record<string, Check>, required?: string[]): Check =>
  shape({ type: anything, ...checks }, required);

const checks = new Map<unknown, Check>([
  [
    'diameter.connected',
    event({
      local: endpoint,
      remote: endpoint,
      localAddresses: arrayOf(ipAddress),
      secure: boolean,
      certificate,
    }),
  ],
  ['diameter.ack', event({})],
  ['diameter.tls', event({ certificate })],
  ['diameter.backlog', event({ bytes: count }, ['bytes'])],
  ['diameter.eof', event({})],
  ['diameter.oversize', event({ length: count }, ['length'])],
]);

export function checkEvent(value: unknown): void {
  const type = isRecord(value) ? value.type : value;
  const check = checks.get(type);
  if (!check)
    mustBe("The type of a transport's event", `one of diameter.recv, ${[...checks.keys()].join(', ')}`, type);
  check(value, String(type));
}
