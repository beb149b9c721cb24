/** What the rough peers send. */
import { avp, message } from '../codec/wire.js';

const identity = (host: string) => [avp(264, host), avp(296, 'example.com')];

export function cer(host: string, ...more: Buffer[]) {
  const rest = [avp(257, Buffer.of(0, 1, 127, 0, 0, 1)), avp(266, 0), avp(269, 'test', { flags: 0 })];
  const applications = [avp(258, 4), avp(258, 99)];
  return message([...identity(host), ...rest, ...applications, ...more], {
    flags: 0x80,
    command: 257,
    application: 0,
  });
}

/** A CCR whose Session-Id tells the server's handler how to behave. */
export function ccr(manner: 'quick' | 'slow' | 'big-answer', ...more: Buffer[]) {
  const rest = [avp(283, 'example.net'), avp(258, 4), avp(461, 'test@example.net'), avp(416, 1), avp(415, 0)];
  return message([avp(263, manner), ...identity('rough.example.com'), ...rest, ...more], {
    command: 272,
    application: 4,
  });
}

export const filler = (size: number) => avp(999_999, Buffer.alloc(size), { flags: 0 });
