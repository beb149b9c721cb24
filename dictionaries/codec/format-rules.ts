import type { Packet } from '../packet.js';
import type { ToleranceRules } from './tolerance.js';
import { toleranceFor } from './tolerance-for.js';

/** A peer decides how many rules its message needs, and must not decide how long a line of the log is. */
const LONGEST_LINE = 8192;

/** With nothing but printable ASCII, whatever a dictionary has in its names. */
function quote(text: string): string {
  const escaped = text
    .replace(/['\\]/g, '\\$&')
    .replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `'${escaped}'`;
}

const braced = (entries: readonly string[]): string =>
  entries.length === 0 ? '{}' : `{ ${entries.join(', ')} }`;

function entry([key, value]: [string, unknown]): string {
  // Written plainly, this key would set the prototype.
  if (key === '__proto__') return `[${quote(key)}]: ${expression(value)}`;
  return `${/^[a-z]+$/.test(key) ? key : quote(key)}: ${expression(value)}`;
}

function expression(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Date) return `new Date(${quote(value.toJSON() ?? '')})`;
  if (value instanceof Uint8Array) return `Buffer.from('${Buffer.from(value).toString('hex')}', 'hex')`;
  if (Array.isArray(value)) return `[${value.map(expression).join(', ')}]`;
  return typeof value === 'object' && value !== null
    ? braced(Object.entries(value).map(entry))
    : String(value);
}

/** Rules as one line of JavaScript. Those that a very long line has no room for are counted in a comment. */
export function formatRules(rules: ToleranceRules): string {
  const all = Object.entries(rules);
  const entries: string[] = [];
  let room = LONGEST_LINE;
  for (const each of all) {
    const text = entry(each);
    room -= text.length + 2;
    if (room < 0) return braced([...entries, `/* and ${all.length - entries.length} more */`]);
    entries.push(text);
  }
  return braced(entries);
}

/** The rules to show beside a packet's errors, unless it has none that a rule can accept. */
export function rulesToShow(packet: Packet): string | undefined {
  const rules = packet.errors.length > 0 ? toleranceFor(packet) : {};
  return Object.keys(rules).length > 0 ? formatRules(rules) : undefined;
}
