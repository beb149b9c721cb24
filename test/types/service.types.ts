/** Compiled, never run. Each expected error is a mistake that must not get past the compiler. */
import {
  type ApplicationOptions,
  answerMessage,
  createDiameter,
  type DiameterError,
  discard,
  relay,
  reply,
  retry,
  type Service,
  type ServiceOptions,
} from 'diameter-actors';
import { loadDictionary } from 'diameter-actors/compiler';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import ro from 'diameter-actors/dictionaries/ro';
import s6a from 'diameter-actors/dictionaries/s6a';
import { expectTypeOf } from 'vitest';

const diameter = createDiameter();
const capabilities = { 'Origin-Host': 'a.example.net', 'Origin-Realm': 'example.net' };
const dictionary = creditControl;
const answer = { 'Result-Code': 2001, 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
const request = {
  'Session-Id': 's',
  'Destination-Realm': 'example.net',
  'Service-Context-Id': 'c',
  'CC-Request-Type': 1,
  'CC-Request-Number': 0,
};

// Calls
const client = await diameter.startService('a', {
  capabilities,
  applications: { cc: { dictionary }, s6a: { dictionary: s6a } },
});
const cca = await client.call('cc', 'CCR', request, { timeout: 1, filter: { first: ['host', 'realm'] } });
expectTypeOf(cca.msg['Result-Code']).toEqualTypeOf<number>();
expectTypeOf(cca.name).toEqualTypeOf<'CCA' | 'answer-message'>();
if (cca.name === 'CCA') expectTypeOf(cca.msg['CC-Request-Number']).toEqualTypeOf<number>();
expectTypeOf(await client.call('cc', 'CCR', request, { detach: true })).toEqualTypeOf<undefined>();
await client.call('cc', { name: 'CCR', msg: request, header: { isRetransmitted: true } });
await client.call('cc', { header: { commandCode: 1 }, avps: [] });
// @ts-expect-error a required AVP is missing
await client.call('cc', 'CCR', { 'Session-Id': 's' });
// @ts-expect-error a misspelt AVP
await client.call('cc', 'CCR', { ...request, 'User-Nam': 'x' });
// @ts-expect-error a misspelt AVP in a group
await client.call('cc', 'CCR', { ...request, 'Requested-Service-Unit': { 'CC-Time': 1, 'CC-Mony': 1 } });
// @ts-expect-error a wrong value type
await client.call('cc', 'CCR', { ...request, 'CC-Request-Number': '0' });
// @ts-expect-error a request of another application
await client.call('s6a', 'CCR', request);
// @ts-expect-error an unknown alias
await client.call('gx', 'CCR', request);
// @ts-expect-error a misspelt option
await client.call('cc', 'CCR', request, { timeout: 1, detatch: true });

const named: Service<{ cc: typeof creditControl; s6a: typeof s6a }> = client;
await named.call('cc', 'CCR', request);

// Handlers
await diameter.startService('a', {
  capabilities,
  applications: {
    cc: {
      dictionary,
      handleRequest: {
        CCR: async ({ msg }, { peer }) => {
          expectTypeOf(msg['Subscription-Id'][0]['Subscription-Id-Data']).toEqualTypeOf<string>();
          if (peer.realm === 'a') return relay({ filter: 'realm' });
          if (peer.realm === 'b') return answerMessage(3004);
          if (peer.realm === 'c') return reply(answer, { eval: () => {} });
          if (peer.realm === 'd') return reply(Buffer.alloc(20));
          if (peer.realm === 'e') return discard();
          return {
            ...answer,
            'Proxy-Info': msg['Proxy-Info'],
            'Granted-Service-Unit': { 'CC-Total-Octets': 1n },
          };
        },
        RAR: () => ({ 'Result-Code': 2001, AVP: [{ name: 'Any-Name', value: { any: 1 } }] }),
      },
    },
    ro: {
      dictionary: ro,
      handleRequest: (packet) => {
        if (packet.name !== 'CCR') return answerMessage(3001);
        expectTypeOf(packet.msg['CC-Request-Number']).toEqualTypeOf<number | undefined>();
        return { ...answer, 'Service-Information': packet.msg['Service-Information'] };
      },
    },
    relay: { dictionary: relayDictionary, handleRequest: () => relay() },
    loaded: {
      dictionary: loadDictionary('x.dia'),
      handleRequest: { XXR: ({ msg }) => ({ Anything: msg.Else }) },
    },
  },
});

diameter.startService('a', {
  capabilities,
  // @ts-expect-error a required AVP is missing
  applications: { cc: { dictionary, handleRequest: { CCR: () => ({ 'Result-Code': 2001 }) } } },
});
diameter.startService('a', {
  capabilities,
  // @ts-expect-error a wrong value type
  applications: { cc: { dictionary, handleRequest: { CCR: () => ({ ...answer, 'Validity-Time': 'x' }) } } },
});
diameter.startService('a', {
  capabilities,
  // @ts-expect-error a misspelt AVP
  applications: { cc: { dictionary, handleRequest: { CCR: (_ccr) => ({ ...answer, Validity: 1 }) } } },
});
const grant = { 'Multiple-Services-Credit-Control': [{ 'Rating-Group': 1, 'Validity-Tim': 1 }] };
diameter.startService('a', {
  capabilities,
  // @ts-expect-error a misspelt AVP in a group, from an async handler
  applications: { cc: { dictionary, handleRequest: { CCR: async () => ({ ...answer, ...grant }) } } },
});
diameter.startService('a', {
  capabilities,
  // @ts-expect-error a misspelt AVP in reply()
  applications: { cc: { dictionary, handleRequest: (_ccr) => reply({ ...answer, Validity: 1 }) } },
});
diameter.startService('a', {
  capabilities,
  // @ts-expect-error an unknown request
  applications: { cc: { dictionary, handleRequest: { CCR: () => answer, CRR: () => answer } } },
});
// @ts-expect-error a misspelt application option
diameter.startService('a', { capabilities, applications: { cc: { dictionary, answerError: 'report' } } });
// @ts-expect-error a misspelt service option
diameter.startService('a', { capabilities, applications: { cc: { dictionary } }, watchdogTime: 6000 });

// State, and results of callbacks
const counting = await diameter.startService('a', {
  capabilities,
  applications: {
    cc: {
      dictionary,
      state: { up: 0 },
      answerErrors: 'report',
      peerUp: (_peer, { state }) => ({ up: state.up + 1 }),
      pickPeer: (peers, { state }) => peers[state.up],
      handleAnswer: async ({ msg }) => msg['Result-Code'],
      handleError: (error) => error.code,
    },
    retrying: {
      dictionary,
      prepareRequest: ({ msg }) => ({ msg }),
      handleAnswer: ({ msg }) => (msg['Result-Code'] === 3004 ? retry() : undefined),
      handleError: () => {},
    },
  },
});
expectTypeOf(await counting.call('cc', 'CCR', request)).toEqualTypeOf<number | DiameterError['code']>();
expectTypeOf(await counting.call('retrying', 'CCR', request)).toEqualTypeOf<typeof cca>();
diameter.startService('a', {
  capabilities,
  // @ts-expect-error a state of another type
  applications: { cc: { dictionary, state: 0, peerUp: () => 'x' } },
});

// Options that change the form of a message
const listing = await diameter.startService('a', {
  capabilities,
  decodeFormat: 'list',
  applications: { cc: { dictionary } },
});
const listed = await listing.call('cc', 'CCR', [['Session-Id', 's']]);
if (listed.name === 'CCA') expectTypeOf(listed.msg[0][0]).toEqualTypeOf<string>();
await diameter.startService('a', {
  capabilities,
  stringDecode: false,
  applications: {
    cc: {
      dictionary,
      handleRequest: {
        CCR: ({ msg }) => {
          expectTypeOf(msg['Session-Id']).toBeUnknown();
          return answer;
        },
      },
    },
  },
});

// Options declared apart
const application: ApplicationOptions<typeof creditControl> = {
  dictionary,
  handleRequest: { CCR: () => answer },
};
const options: ServiceOptions<{ cc: typeof creditControl }> = {
  capabilities,
  applications: { cc: application },
};
const declared = await diameter.startService('a', options);
expectTypeOf(await declared.call('cc', 'CCR', request)).toEqualTypeOf<typeof cca>();
