/** Compiled, never run. Each expected error is a mistake that must not get past the compiler. */
import {
  createDiameter,
  detectDuplicates,
  followRedirects,
  proxy,
  redirect,
  relay,
  routingTable,
} from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { expectTypeOf } from 'vitest';

const diameter = createDiameter();
const capabilities = { 'Origin-Host': 'a.example.net', 'Origin-Realm': 'example.net' };
const routes = routingTable([{ realm: 'example.net', peers: ['b.example.net'] }]);

await diameter.startService('by name', {
  capabilities,
  applications: {
    cc: {
      dictionary: creditControl,
      handleRequest: detectDuplicates({
        CCR: async ({ msg }) => {
          expectTypeOf(msg['CC-Request-Number']).toEqualTypeOf<number>();
          return { 'Result-Code': 2001, 'CC-Request-Type': 1, 'CC-Request-Number': msg['CC-Request-Number'] };
        },
      }),
    },
  },
});

await diameter.startService('one function', {
  capabilities,
  applications: {
    cc: {
      dictionary: creditControl,
      handleRequest: detectDuplicates((request) => {
        if (request.name !== 'CCR') return redirect(routes.hostsFor(request));
        expectTypeOf(request.msg['CC-Request-Number']).toEqualTypeOf<number | undefined>();
        return proxy({ request: { set: { 'Destination-Realm': 'example.com' } } });
      }),
    },
  },
});

await diameter.startService('an answer that lacks an AVP', {
  capabilities,
  applications: {
    cc: {
      dictionary: creditControl,
      // @ts-expect-error a required AVP is missing
      handleRequest: detectDuplicates({
        CCR: ({ msg }) => ({ 'CC-Request-Number': msg['CC-Request-Number'] }),
      }),
    },
  },
});

await diameter.startService('a misspelt AVP', {
  capabilities,
  applications: {
    cc: {
      dictionary: creditControl,
      // @ts-expect-error a misspelt AVP
      handleRequest: detectDuplicates({
        CCR: ({ msg }) => ({
          'Result-Code': 2001,
          'CC-Request-Type': 1,
          'CC-Request-Number': msg['CC-Request-Number'],
          'Validity-Tme': 1,
        }),
      }),
    },
  },
});

await diameter.startService('relay', {
  capabilities,
  applications: {
    relay: {
      dictionary: relayDictionary,
      handleRequest: () => relay(),
      routers: [
        { route: ({ destination }) => (destination.realm === 'x' ? { host: 'y' } : undefined) },
        routes,
        followRedirects(),
      ],
    },
  },
});
