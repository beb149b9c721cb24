/** How the views of a capture write times and results. */
import type { AnswerResult } from '../../3gpp/result.js';

/** UTC to the microsecond, as ISO 8601 has it. */
export function timeText(time: number): string {
  const microseconds = Math.round(time * 1000);
  const date = new Date(Math.floor(microseconds / 1000));
  const rest = microseconds - date.getTime() * 1000;
  // A damaged file can give a time that no Date holds.
  if (Number.isNaN(date.getTime())) return 'unknown';
  return date.toISOString().replace('Z', `${String(rest).padStart(3, '0')}Z`);
}

export const latencyText = (latency: number): string => `${latency.toFixed(3)} ms`;

export const resultText = ({ code, name }: Pick<AnswerResult, 'code' | 'name'>): string =>
  name === undefined ? `${code}` : `${code} ${name}`;
