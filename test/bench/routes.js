// How long `routingRules` takes to find a request's rule among 100,000 prefixes or ranges, and among ten.
import { encode, routingRules } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { ROUNDS } from './processes.js';

const [FEW, MANY] = [10, 100_000];
const REQUESTS = 20_000;
const PASSES = 2;
const TARGET = 2;

/** The first ten digits of the nth block of subscribers. */
const block = (n) => `00101${String(n).padStart(5, '0')}`;
/** Prefixes of 10 to 13 digits, as a numbering plan has several lengths. */
const prefix = (n) => `${block(n)}${'555'.slice(0, n % 4)}*`;
const each = (count, make) => Array.from({ length: count }, (_, n) => make(n));

const SHAPES = {
  'a rule for each prefix': (count) => each(count, (n) => ({ when: { application: 4, imsi: prefix(n) } })),
  'a rule for each range': (count) =>
    each(count, (n) => ({ when: { imsi: `${block(n)}100-${block(n)}899` } })),
  'all prefixes in one rule': (count) => [{ when: { application: 4, imsi: each(count, prefix) } }],
};

/** They are spread over all the blocks in no order, so that the processor's cache does not flatter the large list. */
const requestsFor = (count) =>
  each(REQUESTS, (n) =>
    encode(creditControl, 'CCR', {
      'Session-Id': `pgw.example.com;1;${n}`,
      'Origin-Host': 'pgw.example.com',
      'Origin-Realm': 'example.com',
      'Destination-Realm': 'example.net',
      'Auth-Application-Id': 4,
      'Service-Context-Id': '32251@3gpp.org',
      'CC-Request-Type': 1,
      'CC-Request-Number': 0,
      'Subscription-Id': [
        { 'Subscription-Id-Type': 0, 'Subscription-Id-Data': '4915112345678' },
        { 'Subscription-Id-Type': 1, 'Subscription-Id-Data': `${block((n * 61_803) % count)}55500` },
      ],
    }),
  );

function nanosecondsEach({ rules, requests }) {
  const start = performance.now();
  for (let pass = 0; pass < PASSES; pass++)
    for (const request of requests) if (!rules.match(request)) throw new Error('A request found no rule');
  return ((performance.now() - start) * 1e6) / (PASSES * REQUESTS);
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function routes() {
  const requests = { [FEW]: requestsFor(FEW), [MANY]: requestsFor(MANY) };
  const figures = {};
  for (const [name, shape] of Object.entries(SHAPES)) {
    const [few, many] = [FEW, MANY].map((count) => {
      const list = shape(count);
      const start = performance.now();
      return { rules: routingRules(list), built: performance.now() - start, requests: requests[count] };
    });
    // The first round only warms the code up.
    const rounds = each(ROUNDS + 1, () => [few, many].map(nanosecondsEach)).slice(1);
    figures[name] = {
      'ten, ns': median(rounds.map(([ten]) => ten)),
      '100,000, ns': median(rounds.map(([, all]) => all)),
      ratio: median(rounds.map(([ten, all]) => all / ten)),
      'building, ms': many.built,
    };
  }
  const checks = Object.entries(figures).map(([name, { ratio }]) => ({
    name: `Routes, ${name}: time among 100,000 over ten`,
    value: ratio,
    target: `≤ ${TARGET}`,
    met: ratio <= TARGET,
  }));
  return { figures, checks };
}
