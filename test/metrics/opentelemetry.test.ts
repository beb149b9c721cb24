import { context, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { relay } from 'diameter-actors';
import { experimentalResult } from 'diameter-actors/3gpp';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { registerTracing } from 'diameter-actors/opentelemetry';
import { expect, onTestFinished, test } from 'vitest';
import { cca, ccr, clientAndServer, network, never } from '../support/network.js';

const IMSI = '001010123456789';

function traced(diameter, options = {}) {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  onTestFinished(() => context.disable());
  const exporter = new InMemorySpanExporter();
  const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const tracing = registerTracing(diameter, { tracerProvider, ...options });
  const spans = () => exporter.getFinishedSpans();
  const spansOf = (service) => spans().filter(({ attributes }) => attributes['diameter.service'] === service);
  return { tracing, tracer: tracerProvider.getTracer('test'), spans, spansOf };
}

const idOf = (span) => span.spanContext().spanId;
const parentOf = (span) => span.parentSpanContext?.spanId;

test("a call's span is a child of its caller's, and a handler runs in its own request's span", async () => {
  const active = [];
  const CCR = async (request) => {
    await null;
    active[request.msg['CC-Request-Number']] = idOf(trace.getActiveSpan());
    return cca(request);
  };
  const { diameter, client, clock } = await clientAndServer({ handleRequest: { CCR } });
  const { tracer, spansOf } = traced(diameter);
  const caller = (number) =>
    tracer.startActiveSpan('caller', async (span) => {
      await client.call('cc', 'CCR', ccr({ 'CC-Request-Number': number }));
      expect(trace.getActiveSpan()).toBe(span);
      return idOf(span);
    });
  const callers = await clock.run(Promise.all([caller(0), caller(1)]));

  expect(spansOf('client').map(parentOf)).toEqual(callers);
  expect(spansOf('server').map(idOf)).toEqual(active);
  expect(spansOf('server').map(parentOf)).toEqual([undefined, undefined]);
  const [[sent], [handled]] = [spansOf('client'), spansOf('server')];
  expect([sent.name, sent.kind, handled.kind, sent.status.code]).toEqual([
    'CCR',
    SpanKind.CLIENT,
    SpanKind.SERVER,
    SpanStatusCode.UNSET,
  ]);
  expect(sent.attributes).toEqual({
    'rpc.system': 'diameter',
    'rpc.service': 'cc',
    'rpc.method': 'CCR',
    'diameter.service': 'client',
    'diameter.application_id': 4,
    'diameter.command_code': 272,
    'diameter.end_to_end_id': handled.attributes['diameter.end_to_end_id'],
    'diameter.peer.host': 'server.example.net',
    'diameter.peer.realm': 'example.net',
    'diameter.result_code': 2001,
  });
});

test.each([
  ['at once', () => relay()],
  ['later', async () => relay()],
])(
  'a request that is relayed %s has a server span, with the onward call inside it',
  async (_, handleRequest) => {
    const net = network();
    const server = await net.server();
    const agent = await net.server('agent.example.org', { dictionary: relayDictionary, handleRequest });
    const client = await net.service('client.example.com');
    await net.connect(agent, server);
    await net.connect(client, agent);
    const { spansOf } = traced(net.diameter);
    await net.clock.run(client.call('cc', 'CCR', ccr()));

    const [inward, onward] = [SpanKind.SERVER, SpanKind.CLIENT].map((kind) =>
      spansOf('agent').find((span) => span.kind === kind),
    );
    expect(parentOf(onward)).toBe(idOf(inward));
    expect(inward.attributes).toMatchObject({ 'diameter.relayed': true, 'diameter.result_code': 2001 });
    expect(onward.attributes['diameter.peer.host']).toBe('server.example.net');
  },
);

test.each([
  ['a refusal', (request) => cca(request, { 'Result-Code': 4012 }), '4012', undefined],
  ['a handler that throws', () => Promise.reject(new RangeError(IMSI)), '5012', 'RangeError'],
  ['no answer', never, 'timeout', undefined],
])('%s marks the spans at fault, with no subscriber data', async (_, CCR, atClient, atServer) => {
  const { diameter, client, clock } = await clientAndServer({ handleRequest: { CCR } });
  const { spans, spansOf } = traced(diameter);
  const request = ccr({ 'User-Name': IMSI, 'Session-Id': IMSI });
  await clock.run(client.call('cc', 'CCR', request, { timeout: 100 }).catch(() => {}));

  expect(spansOf('client')).toMatchObject([
    { attributes: { 'error.type': atClient }, status: { code: SpanStatusCode.ERROR } },
  ]);
  expect(spansOf('server')[0]?.attributes['error.type']).toBe(atServer);
  expect(
    JSON.stringify(spans().map(({ attributes, events, status }) => [attributes, events, status])),
  ).not.toContain(IMSI);
});

test('an Experimental-Result has its vendor', async () => {
  const [[name, value]] = Object.entries(experimentalResult(5001));
  const { diameter, client, clock } = await clientAndServer({
    handleRequest: { CCR: () => ({ avps: [{ name, value }] }) },
  });
  const { spansOf } = traced(diameter);
  await clock.run(client.call('cc', 'CCR', ccr()).catch(() => {}));
  for (const service of ['client', 'server'])
    expect(spansOf(service)[0].attributes).toMatchObject({
      'diameter.result_code': 5001,
      'diameter.result_vendor_id': 10415,
    });
});

test('`attributes` adds to a span, which still ends if it throws', async () => {
  const { diameter, client, clock } = await clientAndServer();
  const { spansOf } = traced(diameter, {
    attributes: ({ request }) => ({ user: request.msg['User-Name'].trim() }),
  });
  await clock.run(client.call('cc', 'CCR', ccr({ 'User-Name': 'alice' })));
  await clock.run(client.call('cc', 'CCR', ccr()));
  expect(spansOf('server').map(({ attributes }) => attributes.user)).toEqual(['alice', undefined]);
});

test('after close, a span that has started ends and no other starts', async () => {
  const { diameter, client, clock } = await clientAndServer({ handleRequest: { CCR: never } });
  const { tracing, spansOf } = traced(diameter);
  const call = () => client.call('cc', 'CCR', ccr(), { timeout: 100 }).catch(() => {});
  const first = call();
  await clock.advance(10);
  tracing.close();
  await clock.run(Promise.all([first, call()]));
  expect(spansOf('client')).toHaveLength(1);
});
