/** Agents with affinity between scripted peers, which speak any application as bytes. */
import { affinity, followRedirects, relay, routingTable } from 'diameter-actors';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { avp, message, withCode } from '../codec/wire.js';
import { network } from '../support/network.js';
import { awaitedBy, RawPeer } from '../support/raw-peer.js';

export const [GX, RX] = [16777238, 16777236];
export const [INITIAL, UPDATE, TERMINATION, EVENT] = [1, 2, 3, 4];
export const SERVERS = ['one', 'two', 'three'];
const everything = { 'Auth-Application-Id': [3, 4, GX, RX] };

let lastId = 0;

export function request(
  session: string,
  application: number,
  command: number,
  avps: Buffer[] = [],
  origin = 'client.example.com',
) {
  const head = [avp(263, session), avp(264, origin), avp(296, 'example.com'), avp(283, 'example.net')];
  return message([...head, ...avps], { application, command, hop: ++lastId, end: lastId });
}

export const ccr = (session: string, type: number, ...avps: Buffer[]) =>
  request(session, 4, 272, [avp(416, type), ...avps]);

export function answerTo({ header, bin }: any, host: string, code = 2001, ...avps: Buffer[]) {
  const { applicationId: application, commandCode: command, hopByHopId: hop, endToEndId: end } = header;
  const flags = code >= 3000 && code < 4000 ? 0x60 : 0x40;
  const head = [...withCode(bin, 263), avp(268, code), avp(264, host), avp(296, 'example.net')];
  return message([...head, ...avps], { flags, application, command, hop, end });
}

export const resultOf = ({ bin }: any) => withCode(bin, 268)[0]?.readUInt32BE(8);

/** New sessions go to one, two and three in a fixed rotation, so a session that is not bound soon moves. */
export async function agentWith(options = {}, { net = network(), name = 'agent', relaying = {} } = {}) {
  const { clock } = net;
  const sticky = affinity({ clock, ...options });
  const table = routingTable([{ peers: SERVERS.map((each) => `${each}.example.net`) }]);
  const agent = await net.service(`${name}.example.org`, {
    dictionary: relayDictionary,
    routers: [sticky, table, followRedirects()],
    handleRequest: () => relay(relaying),
  });
  const peers: Record<string, RawPeer> = {};
  for (const each of SERVERS) {
    peers[each] = new RawPeer(clock, `${each}.example.net`);
    await agent.addTransport({ connect: peers[each].wire });
    await peers[each].accept(everything);
    peers[each].onDial = 'refuse';
  }
  const client = await awaitedBy(agent, clock, {}, 'client.example.com');
  await client.dial(everything);
  peers.client = client;

  /**
   * Gives the peers that a request reached, in order, and then its Result-Code. They answer 2001, unless `answers` has
   * another code for them, or a code and AVPs. Up to `patience` milliseconds pass before each step.
   */
  async function ask(bin: Buffer, answers: Record<string, any> = {}, { from = 'client', patience = 0 } = {}) {
    const reached: string[] = [];
    await peers[from]!.send(bin);
    for (let step = 0; step < 8; step++) {
      await clock.advance(patience);
      for (const [each, peer] of Object.entries(peers)) {
        for (const packet of peer.take()) {
          if (!packet.header.isRequest) return [...reached, resultOf(packet)].join(' ');
          reached.push(each);
          const [code, ...avps] = [answers[each] ?? answers.all ?? 2001].flat();
          await peer.send(answerTo(packet, peer.host, code, ...avps));
        }
      }
    }
    return [...reached, 'unanswered'].join(' ');
  }

  return {
    ...net,
    net,
    agent,
    sticky,
    table,
    client,
    peers: peers as any,
    ask,
    bindings: () => sticky.statistics().bindings,
  };
}
