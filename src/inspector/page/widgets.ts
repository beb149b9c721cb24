/** Small pieces that several views use. */
import { type Child, html, svg } from './dom.js';

type Tone = 'good' | 'warn' | 'bad' | 'info' | 'plain';

const STATE_TONES = new Map<string, Tone>([
  ['okay', 'good'],
  ['open', 'good'],
  ['connected', 'good'],
  ['suspect', 'warn'],
  ['restarting', 'warn'],
  ['stopping', 'warn'],
  ['down', 'bad'],
  ['closed', 'bad'],
  ['stopped', 'bad'],
  ['running', 'plain'],
  ['listening', 'plain'],
  ['dialling', 'plain'],
]);

/** Any other state is taken to be on the way to somewhere. */
export const toneOf = (state: string): Tone => STATE_TONES.get(state) ?? 'info';

/** By the classes of RFC 6733 7.1. */
export function resultTone(code: string | number): Tone {
  const tones: Tone[] = ['plain', 'info', 'good', 'warn', 'warn', 'bad'];
  return tones[Math.floor(Number.parseInt(String(code), 10) / 1000)] ?? 'plain';
}

export const pill = (text: string | number, tone: Tone = toneOf(String(text))): Element =>
  html(`span.pill.${tone}`, {}, text);

export const muted = (...children: Child[]): Element => html('span.muted', {}, children);

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export const count = (number: number): string =>
  number < 100_000 ? Math.round(number).toLocaleString('en') : compact.format(number);

export function latency(milliseconds: number | undefined): string {
  if (milliseconds === undefined) return '–';
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return `${milliseconds.toFixed(milliseconds < 1 ? 2 : milliseconds < 100 ? 1 : 0)} ms`;
}

export function duration(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (hours >= 24) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  if (hours > 0) return `${hours} h ${minutes % 60} min`;
  return minutes > 0 ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}

export function timeOfDay(time: number): string {
  const date = new Date(time);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

export const facts = (pairs: readonly (readonly [label: string, value: Child])[]): Element =>
  html(
    'dl.facts',
    {},
    pairs.map(([label, value]) => value !== undefined && [html('dt', {}, label), html('dd', {}, value)]),
  );

export const empty = (text: string): Element => html('p.empty', {}, text);

/** A row that spans its table, for a remark. */
export const remark = (columns: number, text: string): Element =>
  html('tr', {}, html('td.remark', { colspan: columns }, text));

/** A title may be followed by classes, as in `Pending.number`. */
export function heading(...columns: string[]): Element {
  const cell = (column: string): Element => {
    const [title, ...classes] = column.split('.');
    return html(['th', ...classes].join('.'), { scope: 'col' }, title);
  };
  return html('thead', {}, html('tr', {}, columns.map(cell)));
}

export function sparkline(values: readonly number[]): Element {
  const highest = Math.max(...values, 1) * 1.15;
  const width = Math.max(values.length - 1, 1);
  const points = values.map((value, index) => `${index},${(19 - (18 * value) / highest).toFixed(1)}`);
  return svg(
    'svg.sparkline',
    { viewBox: `0 0 ${width} 20`, preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    svg('polygon', { points: ['0,20', ...points, `${values.length - 1},20`].join(' ') }),
    svg('polyline', { points: points.join(' ') }),
  );
}
