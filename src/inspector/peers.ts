/** The page's view of connections. A watchdog stands for one, because it outlives a redial. */

import type { Counters } from '../../actors/model/counters.js';
import type { Endpoint } from '../../actors/model/transport.js';
import { CAPABILITIES_EXCHANGE, DEVICE_WATCHDOG, DISCONNECT_PEER } from '../../actors/model/wire.js';
import type { WatchdogRow } from '../../actors/state/transport-runtime.js';
import { clip, printable } from '../../actors/util/log.js';
import { statechartsOf } from '../debug/tree.js';
import { countersOf } from '../info.js';
import type { ConnectionView, PeerRow, Reading } from './protocol.js';

const MOST_PEERS = 200;
const HOUSEKEEPING: readonly unknown[] = [CAPABILITIES_EXCHANGE, DEVICE_WATCHDOG, DISCONNECT_PEER];

const hostOf = ({ name, transport }: WatchdogRow): string | undefined => name ?? transport.settings.peerHost;

function endpointText({ address, port }: Endpoint): string {
  if (port === undefined) return address;
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

function addressOf({ connection, transport }: WatchdogRow): string {
  const remote = connection?.peer.address;
  return clip(remote ? endpointText(remote) : (transport.settings.alternatives[0]?.transport.name ?? ''));
}

/** The watchdogs to list. When there are too many, those in trouble come first. */
export function choose(all: WatchdogRow[], words: string[]): { shown: WatchdogRow[]; omitted: number } {
  const matches = (watchdog: WatchdogRow): boolean => {
    const { transport, state } = watchdog;
    const text = `${transport.ref.service} ${clip(hostOf(watchdog) ?? '')} ${addressOf(watchdog)} ${state}`;
    return words.every((word) => text.toLowerCase().includes(word));
  };
  const found = words.length > 0 ? all.filter(matches) : all;
  if (found.length <= MOST_PEERS) return { shown: found, omitted: 0 };
  const troubled = found.filter(({ state }) => state !== 'okay');
  const shown = troubled.concat(found.filter(({ state }) => state === 'okay')).slice(0, MOST_PEERS);
  return { shown, omitted: found.length - MOST_PEERS };
}

function resultsOf(counters: Counters | undefined): PeerRow['results'] {
  const totals = new Map<string, number>();
  const add = (key: string, count: number): void => {
    if (count > 0) totals.set(key, (totals.get(key) ?? 0) + count);
  };
  for (const { commandCode, sent = [], received = [] } of counters?.rows ?? []) {
    if (HOUSEKEEPING.includes(commandCode)) continue;
    for (const { code, count, experimental } of [...sent, ...received]) {
      add(String(code), count - experimental);
      add(`${code} exp`, experimental);
    }
  }
  return [...totals].sort(([, a], [, b]) => b - a).slice(0, 16);
}

export const pendingOn = ({ connection }: WatchdogRow): number =>
  connection ? connection.pending.size + connection.unansweredRequests : 0;

export function peerRow(watchdog: WatchdogRow, reading: Reading): PeerRow {
  const { self, transport, state } = watchdog;
  const host = hostOf(watchdog);
  return {
    ...reading,
    id: self.id,
    service: transport.ref.service,
    host: host && clip(host),
    address: addressOf(watchdog),
    role: transport.ref.type,
    state,
    pending: pendingOn(watchdog),
    results: resultsOf(countersOf(watchdog)),
  };
}

function factsOf({ connection, transport }: WatchdogRow): ConnectionView['facts'] {
  if (!connection) return transport.lastError ? [['Last error', transport.lastError]] : [];
  const { peer, channel, applications } = connection;
  const count = (number: number): string => number.toLocaleString('en');
  return [
    ['Realm', peer.realm],
    ['Product', peer.remote['Product-Name']],
    ['Applications', applications.map(({ alias, id }) => `${alias} (${id})`).join(', ')],
    ['Transport', `${channel.name}${peer.secure ? ', TLS' : ''}`],
    ['Messages', `${count(channel.messagesReceived)} in, ${count(channel.messagesSent)} out`],
    ['Bytes', `${count(channel.bytesReceived)} in, ${count(channel.bytesSent)} out`],
  ];
}

export function connectionView(watchdog: WatchdogRow): ConnectionView {
  const { self, transport } = watchdog;
  const peer = watchdog.peer?.alive ? watchdog.peer : undefined;
  return {
    id: self.id,
    peer: peer?.id,
    title: `${transport.ref.service} ⇄ ${clip(hostOf(watchdog) ?? addressOf(watchdog))}`,
    statecharts: { ...statechartsOf(self), ...(peer && statechartsOf(peer)) },
    facts: factsOf(watchdog).map(([label, value]) => [label, printable(clip(String(value)))]),
  };
}
