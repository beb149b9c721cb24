/** Compiled, never run. Each expected error is a mistake that must not get past the compiler. */
import { answerMessage, createDiameter, type Dictionary, routingTable } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import gx from 'diameter-actors/dictionaries/gx';
import nasreq from 'diameter-actors/dictionaries/nasreq';
import ro from 'diameter-actors/dictionaries/ro';
import rx from 'diameter-actors/dictionaries/rx';
import {
  accountingClient,
  authorizationClient,
  authorizationServer,
  creditControlClient,
  creditControlServer,
  memoryStore,
  type ServerEndReason,
} from 'diameter-actors/sessions';
import { expectTypeOf } from 'vitest';

const charging = creditControlServer({
  dictionary: ro,
  store: memoryStore(),
  state: { reserved: 0 },
  initial({ msg }, session) {
    expectTypeOf(msg['CC-Request-Number']).toEqualTypeOf<number>();
    expectTypeOf(session.state).toEqualTypeOf<{ reserved: number }>();
    return {
      'Result-Code': 2001,
      'Multiple-Services-Credit-Control': [{ 'Granted-Service-Unit': { 'CC-Time': 1 } }],
    };
  },
  update: async (_, { state }) => (state.reserved > 0 ? { 'Result-Code': 2001 } : answerMessage(3004)),
  ended(_, reason) {
    expectTypeOf(reason).toEqualTypeOf<ServerEndReason>();
  },
});
expectTypeOf((await charging.find('id'))?.state).toEqualTypeOf<{ reserved: number } | undefined>();
expectTypeOf((await charging.reauthorize('id')).msg['Result-Code']).toEqualTypeOf<number>();
await charging.abort('id', { 'User-Name': 'alice' }, { timeout: 1 });

// The state may be left untyped, or named.
creditControlServer({
  dictionary: gx,
  initial(_, session) {
    session.state = { reserved: 100 };
    return { 'Result-Code': 2001 };
  },
});
creditControlServer<typeof ro, { user: string }>({
  dictionary: ro,
  update: (_, { state }) => ({ 'User-Name': state.user }),
});

declare const loaded: Dictionary;
await creditControlServer({ dictionary: loaded, initial: ({ msg }) => ({ Anything: msg.Else }) }).reauthorize(
  'id',
);
await (await creditControlClient({ dictionary: loaded }).open({ Anything: 1 })).update({ Else: 2 });

const gateway = creditControlClient({
  dictionary: ro,
  state: { used: 0 },
  reauthorize: (session) => session.update({ 'Used-Service-Unit': [{ 'CC-Time': session.state.used }] }),
  async aborted(session) {
    await session.terminate();
  },
  renew: (session, [grant]) => session.update({ 'Multiple-Services-Credit-Control': [{ ...grant }] }),
});
const first = { 'Destination-Realm': 'example.net', 'Service-Context-Id': '32251@3gpp.org' };
await using session = await gateway.open(first);
expectTypeOf(session.answer?.msg['Validity-Time']).toEqualTypeOf<number | undefined>();
expectTypeOf((await gateway.event(first)).granted).toEqualTypeOf<boolean>();

const policy = authorizationServer({ dictionary: rx, initial: () => ({ 'Result-Code': 2001 }) });
const nas = authorizationClient({ dictionary: nasreq, aborted: () => ({ 'Result-Code': 5012 }) });
await (await nas.open({ 'Destination-Realm': 'example.net', 'Auth-Request-Type': 3 })).terminate({
  'Termination-Cause': 1,
});
const records = accountingClient({ dictionary: accounting, interim: ({ id }) => ({ 'User-Name': id }) });

const service = await createDiameter().startService('all', {
  capabilities: { 'Origin-Host': 'a.example.net', 'Origin-Realm': 'example.net' },
  applications: {
    charging,
    policy,
    records,
    nas: { ...nas, routers: [routingTable([])] },
    own: { dictionary: gx, actor: ({ service }) => ({ kind: service.name, receive() {} }) },
  },
});
expectTypeOf(
  (
    await service.call('records', 'ACR', {
      'Session-Id': '',
      'Destination-Realm': '',
      'Accounting-Record-Type': 1,
      'Accounting-Record-Number': 0,
    })
  ).name,
).toEqualTypeOf<'ACA' | 'answer-message'>();

creditControlServer({
  // @ts-expect-error It has no CCR.
  dictionary: nasreq,
});
creditControlServer({
  dictionary: ro,
  // @ts-expect-error A misspelt option.
  idleTimout: 1,
});
creditControlServer({
  dictionary: ro,
  // @ts-expect-error A misspelt AVP.
  initial: () => ({ 'Result-Code': 2001, 'Validity-Tim': 1 }),
});
creditControlServer({
  dictionary: ro,
  // @ts-expect-error The same, deeper and from a handler that takes arguments.
  update: async ({ msg }) => ({
    'Granted-Service-Unit': { 'CC-Time': msg['CC-Request-Number'], 'CC-Tim': 1 },
  }),
});
creditControlServer({
  dictionary: ro,
  // @ts-expect-error A value of the wrong type.
  initial: () => ({ 'Result-Code': '2001' }),
});
creditControlClient({
  dictionary: ro,
  // @ts-expect-error A misspelt AVP in an RAA.
  reauthorize: () => ({ 'Result-Code': 2001, 'User-Nam': '' }),
});
// @ts-expect-error Service-Context-Id is required.
await gateway.open({ 'Destination-Realm': 'example.net' });
// @ts-expect-error A misspelt AVP.
await session.update({ 'Used-Service-Units': [] });
// @ts-expect-error An ASR of Rx needs an Abort-Cause.
await policy.abort('id');
// @ts-expect-error Authorization has no events.
await nas.event({});
