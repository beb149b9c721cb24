/** The capture that docs/guides/captures.md looks into. */
import { avp, cca, ccr, dwa, dwr, pcap, tcpPair } from './make.js';

const { client, server } = tcpPair();
const imsi = (digits) => [avp(443, [avp(450, 1), avp(444, digits)])];
const [first, second] = ['gw.example.net;1;1', 'gw.example.net;1;2'];

export const incident = pcap(
  [
    [0, client, dwr(1, 'gw.example.net')],
    [412, server, dwa(1, 'ocs.example.net')],
    [1_200_000, client, ccr(2, { session: first, more: imsi('001010000000001') })],
    [1_203_150, server, cca(2, { session: first })],
    [2_500_000, client, ccr(3, { session: second, more: imsi('001010000000002') })],
    [9_000_000, client, ccr(4, { session: first, number: 1 })],
    [9_048_300, server, cca(4, { session: first, number: 1, result: 4012 })],
  ].map(([microseconds, side, bin]) => ({ microseconds, data: side.send(bin) })),
);
