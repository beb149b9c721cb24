/** What `sctp()` does where it cannot work. The suite in test/sctp runs it for real. */
import { constants } from 'node:os';
import { tcp } from 'diameter-actors';
import { describe, expect, test, vi } from 'vitest';
import { host, resultOf, sockets } from './support.js';

/** A fresh copy of `sctp` on 64-bit Linux, for which loading koffi calls `loadKoffi`. */
async function sctpWith(loadKoffi: () => unknown, platform = 'linux') {
  vi.resetModules();
  vi.doMock('node:module', () => ({ createRequire: () => loadKoffi }));
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform as any);
  vi.spyOn(process, 'arch', 'get').mockReturnValue('x64');
  return (await import('diameter-actors/sctp')).sctp;
}

const missing = () => {
  throw new Error("Cannot find module 'koffi'");
};
const refusing = () => ({
  load: () => ({ func: () => () => -1 }),
  errno: () => constants.errno.EPROTONOSUPPORT,
  node: { poll() {} },
});

describe.each([
  ['without koffi', () => sctpWith(missing), /needs the package koffi: run "npm install koffi@3"/],
  [
    'with an old koffi',
    () => sctpWith(() => ({ ...refusing(), version: '2.16.4' })),
    /koffi 3 or later.*found 2.16.4/,
  ],
  [
    'with a koffi that cannot poll',
    () => sctpWith(() => ({ version: '4.0.0' })),
    /with node.poll, and found 4.0.0/,
  ],
  ['without SCTP in the kernel', () => sctpWith(refusing), /modprobe sctp/],
  ['on another system', () => sctpWith(refusing, 'darwin'), /SCTP needs Linux on x64 or arm64, not darwin/],
])('%s', (_, load, advice) => {
  test('listening and dialling say what is needed', async () => {
    const sctp = await load();
    const ocs = await sockets().service('ocs.example.net');
    await expect(ocs.addTransport({ listen: sctp({ port: 0 }) })).rejects.toThrow(advice);
    await ocs.addTransport({ connect: sctp({ host }) });
    expect((await ocs.event('closed')).reason.message).toMatch(advice);
  });

  test('a dialler falls back to TCP', async () => {
    const sctp = await load();
    const { server, service } = sockets();
    const { port } = await server();
    const pgw = await service('pgw.example.com');
    await pgw.addTransport({ connect: [sctp({ host, port }), tcp({ host, port })] });
    await pgw.event('up');
    expect(await resultOf(pgw)).toBe(2001);
  });
});

test.each([
  [{ host: [] }, /sctp.host must have at least one address/],
  [{ unordered: 0 }, /sctp.unordered must be true, false or a number of streams/],
  [{ rto: { min: 600, max: 500 } }, /sctp.rto.min \(600\) cannot be more than sctp.rto.max \(500\)/],
  [{ inbandTls: {} }, /starts at the first byte/],
  [{ tls: { ca: 'ca.pem' } }, /sctp.tls.ca must be PEM text/],
  [{ tls: {}, unordered: true }, /must arrive in order/],
  [{ tls: {}, packet: 'raw' }, /cannot be 'raw' with tls/],
  [{ tls: {}, sendBufferSize: 8192 }, /at least 18437/],
  [{ sender: true }, /has no meaning here/],
  [{ outboundStream: 2 }, /outboundStreams/],
])('the options %o are refused', async (options: any, why) => {
  const sctp = await sctpWith(missing);
  expect(() => sctp(options)).toThrow(why);
});
