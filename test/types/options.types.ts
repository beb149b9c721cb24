/** Compiled, never run: tolerance, draining, attempts and raw answers. */
import {
  createDiameter,
  memory,
  proxy,
  relay,
  reply,
  retry,
  type ToleranceRules,
  toleranceFor,
} from 'diameter-actors';
import dictionary from 'diameter-actors/dictionaries/credit-control';
import { expectTypeOf } from 'vitest';

const diameter = createDiameter();
const capabilities = { 'Origin-Host': 'a.example.net', 'Origin-Realm': 'example.net' };
const applications = { cc: { dictionary } };
const request = {
  'Session-Id': 's',
  'Destination-Realm': 'example.net',
  'Service-Context-Id': 'c',
  'CC-Request-Type': 1,
  'CC-Request-Number': 0,
};
const rules: ToleranceRules = { 'CCR.Origin-Host': true, 'CCR.Auth-Application-Id': { use: 4 } };
const avps = [{ name: 'Result-Code', value: 2001 }];

const service = await diameter.startService('a', {
  capabilities,
  strictMbit: 'known',
  strictDestination: true,
  recovery: 'paced',
  drain: 0,
  tolerate: rules,
  applications: {
    cc: {
      dictionary,
      pickPeer: ([peer], { state }) => ({ peer, state }),
      prepareRequest: () => ({ bin: new Uint8Array(20) }),
      handleError: (error) => (error.code === 'timeout' ? retry({ attemptTimeout: 1 }) : undefined),
      handleRequest: {
        CCR: ({ msg, header }) => {
          expectTypeOf(msg['Auth-Application-Id']).toEqualTypeOf<number>();
          if (header.isRetransmitted) return reply({ avps }, { eval: () => {} });
          return { header: { isError: true }, avps };
        },
        RAR: ({ header, bin }) =>
          header.isError ? relay({ attemptTimeout: 1 }) : proxy({ request: { bin }, attemptTimeout: 1 }),
      },
    },
  },
});

// retry() is never what a call resolves with.
const answer = await service.call('cc', 'CCR', request, { attemptTimeout: 1 });
expectTypeOf(answer.name).toEqualTypeOf<'CCA' | 'answer-message'>();

await service.addTransport({ listen: memory(), tolerate: toleranceFor(answer) });
await service.addTransport({ listen: memory(), tolerate: ({ host }) => (host === 'a' ? rules : undefined) });
await service.disconnect(await service.waitForPeer(), { drain: 1, cause: 'busy' });
await service.removeTransport(true, { drain: 1 });
await service.stop({ drain: 1 });
await diameter.stop({ drain: 1 });
expectTypeOf(service.ready).toEqualTypeOf<boolean>();
expectTypeOf(service.info('statistics')[0].tolerated).toEqualTypeOf<number>();

// @ts-expect-error a rule is true or { use }
diameter.startService('a', { capabilities, applications, tolerate: { 'CCR.Origin-Host': 'yes' } });
// @ts-expect-error rules cannot be awaited
service.addTransport({ listen: memory(), tolerate: async () => rules });
// @ts-expect-error an unknown recovery
service.addTransport({ listen: memory(), recovery: 'fast' });
// @ts-expect-error strictDestination is an option of the service
service.addTransport({ listen: memory(), strictDestination: true });
// @ts-expect-error drain is in milliseconds
service.stop({ drain: true });
// @ts-expect-error a host's name is not a peer
service.disconnect('a.example.net');
diameter.startService('a', {
  capabilities,
  // @ts-expect-error avps is a list
  applications: { cc: { dictionary, handleRequest: { CCR: () => ({ avps: { 'Result-Code': 2001 } }) } } },
});
