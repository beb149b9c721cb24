/** Draws arrows as a ladder for the terminal, or as a Mermaid sequence diagram. */
import { clip } from '../../../actors/util/log.js';
import { printable } from '../../../dictionaries/compiler/problems.js';
import { print } from '../terminal.js';
import type { Arrow, Draw } from './flow.js';
import { latencyText, resultText } from './words.js';

/** A ladder with more is too wide to read, so another begins. */
const MAX_LANES = 12;
const NARROWEST_LANE = 16;
const LONGEST_NAME = 64;
const LONGEST_NOTE = 100;
const MAX_PARTICIPANTS = 10_000;

const titleOf = ({ name, isRetransmitted }: Arrow): string => (isRetransmitted ? `${name} again` : name);

/** Splits the arrows into runs that have few enough peers. */
function* ladders(arrows: readonly Arrow[]): Generator<{ lanes: string[]; run: Arrow[] }> {
  let [lanes, run]: [string[], Arrow[]] = [[], []];
  for (const arrow of arrows) {
    if (new Set([...lanes, arrow.from, arrow.to]).size > MAX_LANES) {
      yield { lanes, run };
      [lanes, run] = [[], []];
    }
    lanes = [...new Set([...lanes, arrow.from, arrow.to])];
    run.push(arrow);
  }
  yield { lanes, run };
}

const labelOf = (arrow: Arrow): string =>
  clip(printable(arrow.result ? `${titleOf(arrow)} ${arrow.result.code}` : titleOf(arrow)), LONGEST_NAME);

function noteOf({ isRequest, session = '', result, latency }: Arrow): string {
  if (isRequest) return clip(session, LONGEST_NOTE);
  return [latency === undefined ? undefined : latencyText(latency), result?.name].filter(Boolean).join(', ');
}

/** Each name starts above its rail. One that the name before would cover goes on another line. */
function headings(lanes: readonly string[], width: number): string[] {
  const lines: string[] = [];
  for (const [index, lane] of lanes.entries()) {
    const free = lines.findIndex((line) => line.length + 2 <= index * width);
    const at = free < 0 ? lines.length : free;
    lines[at] = `${(lines[at] ?? '').padEnd(index * width)}${clip(printable(lane), LONGEST_NAME)}`;
  }
  return lines;
}

function ladderLines(lanes: readonly string[], arrows: readonly Arrow[]): string[] {
  const width = Math.max(NARROWEST_LANE, ...arrows.map((arrow) => labelOf(arrow).length + 6));
  const columnOf = (lane: string): number => lanes.indexOf(lane) * width;
  const rails = '|'.padEnd(width).repeat(lanes.length);
  const frameWidth = Math.max('frame'.length, ...arrows.map(({ frame }) => String(frame).length));
  const margin = (frame: string, time: string): string =>
    `${frame.padStart(frameWidth)}  ${time.padEnd(15)}  `;
  const lineOf = (arrow: Arrow): string => {
    const [from, to] = [columnOf(arrow.from), columnOf(arrow.to)];
    const [left, room, label] = [Math.min(from, to) + 1, Math.abs(to - from) - 1, ` ${labelOf(arrow)} `];
    const rightwards = `${`-${label}`.padEnd(room - 1, '-')}>`;
    const leftwards = `<${`${label}-`.padStart(room - 1, '-')}`;
    const shaft = from === to ? `<>${label}` : from < to ? rightwards : leftwards;
    const drawn = `${rails.slice(0, left)}${shaft}${rails.slice(left + shaft.length)}`.trimEnd();
    const clock = /T(.*)Z/.exec(arrow.time)?.[1] ?? arrow.time;
    return `${margin(String(arrow.frame), clock)}${drawn}  ${noteOf(arrow)}`.trimEnd();
  };
  const heading = headings(lanes, width).map((line, index) =>
    index === 0 ? `${margin('frame', 'time, UTC')}${line}` : `${margin('', '')}${line}`,
  );
  return [...heading, ...arrows.map(lineOf)];
}

export function terminalLadder(): Draw {
  let isFirst = true;
  return (arrows) => {
    for (const { lanes, run } of ladders(arrows)) {
      print([...(isFirst ? [] : ['']), ...ladderLines(lanes, run)]);
      isFirst = false;
    }
  };
}

/**
 * Mermaid reads `;`, `#`, `%%`, `<br>`, `$$` and a leading `wrap:` in a text, and shows `#59;` as the character
 * of that number. A colon stays only in what is plainly an address and a port.
 */
function mermaidText(text: string): string {
  if (/^(?:[\d.]+|\[[\da-f:.]+\]):\d+$/.test(text)) return text;
  return printable(text).replace(/[^\w.,-]/gu, (character, at: number) =>
    character === ' ' && at > 0 ? character : `#${character.codePointAt(0)};`,
  );
}

export function mermaidLadder(): Draw {
  const ids = new Map<string, string>();
  return (arrows) => {
    const lines = ids.size === 0 ? ['sequenceDiagram'] : [];
    const idOf = (peer: string): string => {
      const name = ids.has(peer) || ids.size < MAX_PARTICIPANTS ? peer : 'others';
      const id = ids.get(name) ?? `p${ids.size + 1}`;
      if (!ids.has(name)) lines.push(`    participant ${id} as ${mermaidText(name)}`);
      ids.set(name, id);
      return id;
    };
    const drawn = arrows.map((arrow) => {
      const { from, to, isRequest, result, latency } = arrow;
      const title = result ? `${titleOf(arrow)} ${resultText(result)}` : titleOf(arrow);
      const text = latency === undefined ? title : `${title}, ${latencyText(latency)}`;
      return `    ${idOf(from)}${isRequest ? '->>' : '-->>'}${idOf(to)}: ${mermaidText(text)}`;
    });
    print([...lines, ...drawn]);
  };
}
