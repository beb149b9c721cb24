/** Session applications on a virtual network, facing plain services whose every answer the test decides. */
import { memory, relay } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { creditControlClient, creditControlServer, memoryStore } from 'diameter-actors/sessions';
import { sleepOn } from '../support/async.js';
import { ccr, identity, network } from '../support/network.js';

export const [INITIAL, UPDATE, TERMINATION, EVENT] = [1, 2, 3, 4];
export const ID = 'pgw.example.com;1;1';
export const FIRST = { 'Destination-Realm': 'example.net', 'Service-Context-Id': '32251@3gpp.org' };

export const result = (code: number, more = {}) => ({ 'Result-Code': code, ...more });
export const codeOf = (answer: any) => answer.msg['Result-Code'];

export function sessionNetwork() {
  const net = network();

  /** A listening service with one application, `app`. Its watchdog is slow, so that long waits are cheap. */
  async function start(host: string, app: any, options: any = {}) {
    const service: any = await net.diameter.startService(options.name ?? host.slice(0, host.indexOf('.')), {
      applications: { app },
      watchdogTimer: 600_000,
      ...options.service,
      capabilities: { ...identity(host), ...options.capabilities },
    });
    const wire = memory();
    await service.addTransport({ listen: wire });
    return Object.assign(service, { wire });
  }

  const startRelay = (host = 'dra.example.org') =>
    start(host, { dictionary: relayDictionary, handleRequest: () => relay() });

  return { ...net, start, startRelay, run: <T>(promise: Promise<T>) => net.clock.run(promise) };
}

export type Net = ReturnType<typeof sessionNetwork>;

/** Handlers that note each run in `calls`, and then do what `given` says, or succeed. */
export function recording(names: string[], given: any) {
  const calls: string[] = [];
  const ended: string[] = [];
  const handlers = names.map((name) => [
    name,
    (request: any, session: any) => {
      calls.push(name);
      return given[name] ? given[name](request, session) : result(2001);
    },
  ]);
  const onEnd = (session: any, reason: string) => {
    ended.push(reason);
    return given.ended?.(session, reason);
  };
  return { calls, ended, options: { ...given, ...Object.fromEntries(handlers), ended: onEnd } };
}

/** A plain client. It notes each RAR and ASR in `pushed`, and answers as `respond` says. */
export async function plainClient(net: Net, host: string, dictionary: any, options: any = {}) {
  const pushed: any[] = [];
  const control = { respond: (_request: any): any => result(2001) };
  const handleRequest = (request: any) => {
    pushed.push(request);
    return control.respond(request);
  };
  const service = await net.start(host, { dictionary, handleRequest }, options);
  const send = (type: number, number: number, more = {}, callOptions = {}): Promise<any> =>
    service.call(
      'app',
      'CCR',
      ccr({ 'Session-Id': ID, 'CC-Request-Type': type, 'CC-Request-Number': number, ...more }),
      {
        timeout: 200_000,
        ...callOptions,
      },
    );
  const ask = async (...args: Parameters<typeof send>) => codeOf(await net.run(send(...args)));
  return { service, pushed, control, send, ask };
}

export async function startOcs(net: Net, host: string, given: any = {}, serviceOptions = {}) {
  const { calls, ended, options } = recording(['initial', 'update', 'termination', 'event'], given);
  const app: any = creditControlServer({ dictionary: creditControl, ...options });
  return { app, calls, ended, ocs: await net.start(host, app, { service: serviceOptions }) };
}

/** A credit-control server, and a plain client that has dialled it. */
export async function ocsRig(given: any = {}, net = sessionNetwork(), serviceOptions = {}) {
  const server = await startOcs(net, 'ocs.example.net', given, serviceOptions);
  const client = await plainClient(net, 'pgw.example.com', given.dictionary ?? creditControl);
  await net.connect(client.service, server.ocs);
  return { ...net, ...server, ...client, net };
}

const ECHOED = [
  'CC-Request-Type',
  'CC-Request-Number',
  'Accounting-Record-Type',
  'Accounting-Record-Number',
  'Auth-Request-Type',
];

/** A plain server. It notes each request, and answers with the next of `script`, or 2001 when that is empty. */
export async function plainServer(net: Net, host: string, dictionary: any) {
  const requests: any[] = [];
  const script: any[] = [];
  const handleRequest = async (request: any) => {
    requests.push(request);
    const step = script.shift() ?? result(2001);
    const answer = await (typeof step === 'function' ? step(request) : step);
    if (Object.getPrototypeOf(answer) !== Object.prototype) return answer;
    const echo = ECHOED.filter((name) => name in request.msg).map((name) => [name, request.msg[name]]);
    return { ...Object.fromEntries(echo), ...answer };
  };
  const service = await net.start(
    host,
    { dictionary, handleRequest },
    { service: { callbackTimeout: 600_000 } },
  );
  const push = (name: string, id: string, more = {}): Promise<any> =>
    service.call('app', name, {
      'Session-Id': id,
      'Destination-Host': 'pgw.example.com',
      'Destination-Realm': 'example.com',
      ...(name === 'RAR' && dictionary.name !== 'rx' && { 'Re-Auth-Request-Type': 0 }),
      ...more,
    });
  const sent = (avp: string) => requests.map(({ msg }) => msg[avp]);
  return { service, requests, script, push, sent };
}

/** A session client that has dialled a plain server. */
export async function clientRig(make: any, dictionary: any, given: any = {}) {
  const net = sessionNetwork();
  const server = await plainServer(net, 'ocs.example.net', dictionary);
  const { ended, options } = recording([], given);
  const app: any = make({ dictionary, ...options });
  const pgw = await net.start('pgw.example.com', app);
  const transport = await net.connect(pgw, server.service);
  /** A step of a script that answers after a while. */
  const after = (delay: number, answer: any) => () => sleepOn(net.clock, delay).then(() => answer);
  const hangUp = () => net.run(pgw.removeTransport(transport));
  return { ...net, ...server, net, app, pgw, ended, after, hangUp };
}

export const gatewayRig = (given: any = {}) =>
  clientRig(creditControlClient, given.dictionary ?? creditControl, given);

/** A memory store whose methods are async. `control.before` and `after` can delay or fail one, around its effect. */
export function remoteStore(inner: any = memoryStore()) {
  const control = { before: (..._call: any[]): any => {}, after: (..._call: any[]): any => {} };
  const methods = ['read', 'compareAndSet', 'delete', 'due', 'count'].map((name) => [
    name,
    async (...args: any[]) => {
      await control.before(name, ...args);
      const value = inner[name](...args);
      await control.after(name, ...args);
      return value;
    },
  ]);
  async function* ofHost(scope: string, host: string) {
    await control.before('ofHost');
    yield* inner.ofHost(scope, host);
  }
  return { store: { ...Object.fromEntries(methods), ofHost }, control, inner };
}
