/** Captures too large to keep, made a chunk at a time. */
import { cca, ccr, dataChunk, pcap, pcapRecord, sctpPair, tcpPair } from './make.js';

const [RECORD_HEADER, IP_HEADER] = [16, 20];
const CONNECTIONS = 50;

/** One side's packet, of which only the numbers change. */
function sender(packet, message, isTcp) {
  const record = pcapRecord(packet, 0);
  const [transport, start] = [RECORD_HEADER + IP_HEADER, record.length - message.length];
  return (count, acknowledged, microseconds) => {
    record.writeUInt32LE(Math.floor(microseconds / 1e6), 0);
    record.writeUInt32LE(microseconds % 1e6, 4);
    if (isTcp) {
      record.writeUInt32BE((count * message.length) % 2 ** 32, transport + 4);
      record.writeUInt32BE(acknowledged % 2 ** 32, transport + 8);
    } else {
      record.writeUInt32BE(count, transport + 16);
      record.writeUInt16BE(count % 2 ** 16, transport + 22);
    }
    record.writeUInt32BE(count, start + 12);
    record.writeUInt32BE(count, start + 16);
    return record;
  };
}

/** A pcap of `rounds` exchanges on each of 50 connections, half of them SCTP. `more` are AVPs for the requests. */
export function* busyCapture(rounds, more) {
  const [request, answer] = [ccr(0, { more }), cca(0)];
  const connections = Array.from({ length: CONNECTIONS }, (_, index) => {
    const options = { hosts: [`10.0.1.${index}`, '10.0.0.2'], tags: [0x1000 + index, 0x2000 + index] };
    const isTcp = index % 2 === 0;
    const { client, server } = (isTcp ? tcpPair : sctpPair)(options);
    const packet = (side, message) => (isTcp ? side.send(message) : side(dataChunk(0, message)));
    return [sender(packet(client, request), request, isTcp), sender(packet(server, answer), answer, isTcp)];
  });
  yield pcap([]);
  for (let round = 0; round < rounds; round++) {
    const time = round * 5000;
    yield Buffer.concat([
      ...connections.map(([ask], index) => ask(round, round * answer.length, time + index)),
      ...connections.map(([, reply], index) =>
        reply(round, (round + 1) * request.length, time + 1000 + index * 50),
      ),
    ]);
  }
}

export const exchangesIn = (rounds) => rounds * CONNECTIONS;
