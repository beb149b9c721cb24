import { byId, type Child, html, render } from './dom.js';
import type { Store } from './store.js';
import { count, duration, latency, muted, sparkline } from './widgets.js';

const figure = (label: string, value: Child, tone = ''): Element =>
  html('div.figure', {}, html('span', {}, label), html(`strong.${tone}`, {}, value));

function overloadFigures(overload: Store['snapshot']['overload']): Element[] {
  if (!overload) return [];
  const { waitingTime, shed, limited, reports } = overload;
  return [
    figure('Waiting', [count(waitingTime), muted(' ms')]),
    figure('Shed / limited', [count(shed), muted(` / ${count(limited)}`)]),
    figure('DOIC reports', count(reports), reports > 0 ? 'warn' : ''),
  ];
}

export function renderTotals({ about, snapshot, totalRates }: Store): void {
  const { totals, uptime, heapBytes } = snapshot;
  const { okay, peers, crashes } = totals;
  const access = about.allowKill ? '' : ' · read-only';
  render(byId('process'), `pid ${about.pid} · up ${duration(uptime)}${access}`);
  render(
    byId('totals'),
    figure('Peers okay', [okay, muted(` / ${peers}`)], okay < peers ? 'warn' : ''),
    figure('Requests in', [count(totals.incoming), muted(' /s')]),
    figure('Requests out', [count(totals.outgoing), muted(' /s')]),
    sparkline(totalRates),
    figure('Latency p99', latency(totals.p99)),
    figure('Pending', count(totals.pending)),
    ...overloadFigures(snapshot.overload),
    figure('Crashes', count(crashes), crashes > 0 ? 'bad' : ''),
    figure('Heap', [count(heapBytes / 2 ** 20), muted(' MiB')]),
  );
}
