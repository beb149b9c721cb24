/** What a node tells the outside, kept for a test to read. */
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';

/** A logger whose records collect in `logs`. */
export function recordingLogger(level = 'warn') {
  const logs: any[] = [];
  return { logs, logger: pino({ level }, { write: (line) => void logs.push(JSON.parse(line)) }) };
}

/** Subscribes to a diagnostics channel until the test ends. */
export function listenTo(channel: string, listener: (message: any) => void): void {
  subscribe(channel, listener);
  onTestFinished(() => void unsubscribe(channel, listener));
}
