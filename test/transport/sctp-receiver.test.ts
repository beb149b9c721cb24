import { expect, test, vi } from 'vitest';
import { Receiver } from '../../actors/transport/sctp/receiver.js';

const kernel = vi.hoisted(() => ({ pieces: [] as unknown[] }));
vi.mock('../../actors/transport/sctp/messages.js', () => ({
  receivePiece: () => kernel.pieces.shift() ?? 'empty',
}));

test.each([
  ['finished', 1_000_000, [80_000, 120_000, 0]],
  ['found too long', 100_000, [80_000, 0, 0]],
])(
  'a long SCTP message counts against maxPartialBytes until it is %s',
  (_until, maxMessageLength, reports) => {
    const holding = vi.fn();
    const self: any = { maxMessageLength, holding, parent: { send() {} } };
    const socket: any = { abortOnClose() {} };
    kernel.pieces = [false, false, false, true].map((isLast) => ({ bytes: Buffer.alloc(40_000), isLast }));
    new Receiver(self, socket, false).read();
    expect(holding.mock.calls.flat()).toEqual(reports);
  },
);
