/** What every transport must do. Order is not checked, because SCTP's streams do not keep it. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { HEADER_BYTES, hopByHopOf } from '../../actors/model/wire.js';
import { type End, MAX_MESSAGE_LENGTH, type Rig } from './rig.js';

const ACCOUNTING = 271;
/** Far more than a kernel holds for a reader that has paused. */
const FLOOD_BYTES = 64 * 2 ** 20;
const FLOOD_MESSAGE = 2 ** 15;
/** Long enough for something that must not happen to show. */
const QUIET = 100;

/** Answers with a sound header, numbered from `first`, each with contents of its own. */
function messages(count: number, lengthOf: (index: number) => number, first = 0): Buffer[] {
  return Array.from({ length: count }, (_, index) => {
    const message = Buffer.alloc(lengthOf(index), `${first + index};`).fill(0, 0, HEADER_BYTES);
    message.writeUInt32BE(2 ** 24 + message.length, 0);
    message.writeUInt32BE(ACCOUNTING, 4);
    message.writeUInt32BE(first + index, 12);
    return message;
  });
}

const mixed = (count: number, first = 0): Buffer[] =>
  messages(count, (index) => HEADER_BYTES + 4 * ((index * 37) % 300), first);

async function arrive(rig: Rig, end: End, sent: readonly Buffer[]): Promise<void> {
  await rig.until(`all ${sent.length} messages came`, () => end.received.length >= sent.length);
  const received = end.received.splice(0).sort((a, b) => hopByHopOf(a) - hopByHopOf(b));
  assert.equal(received.length, sent.length, 'More messages came than were sent');
  const wrong = sent.findIndex((message, index) => !received[index]?.equals(message));
  assert.equal(wrong, -1, `Message ${wrong} is not as it was sent, or was changed after it was passed on`);
}

async function exchange(rig: Rig, [dialler, acceptor]: [End, End], sent: readonly Buffer[]): Promise<void> {
  dialler.send(sent);
  acceptor.send(sent);
  await arrive(rig, acceptor, sent);
  await arrive(rig, dialler, sent);
}

/** Runs `check` on a new connection from each of its ends in turn. */
const fromBothEnds =
  (check: (rig: Rig, near: End, far: End) => Promise<void>) =>
  async (rig: Rig): Promise<void> => {
    const [dialler, acceptor] = await rig.connect();
    await check(rig, dialler, acceptor);
    const [far, near] = await rig.connect();
    await check(rig, near, far);
  };

export const checks: Readonly<Record<string, (rig: Rig) => Promise<void>>> = {
  async 'both ends say once that they are connected, and a lone message is not held back'(rig) {
    const ends = await rig.connect();
    await exchange(rig, ends, mixed(1));
    assert.deepEqual([ends[0].connections, ends[1].connections], [1, 1], 'diameter.connected came twice');
  },

  async 'a burst in both directions arrives whole, once, and is not changed afterwards'(rig) {
    await exchange(rig, await rig.connect(), mixed(2000));
  },

  async 'a message of 128 KiB arrives whole'(rig) {
    await exchange(
      rig,
      await rig.connect(),
      messages(3, () => 2 ** 17),
    );
  },

  async 'a message over maxMessageLength is skipped, and the next one arrives'(rig) {
    const [dialler, acceptor] = await rig.connect();
    const length = MAX_MESSAGE_LENGTH + 4;
    dialler.send([...messages(1, () => length), ...mixed(1, 1)]);
    await arrive(rig, acceptor, mixed(1, 1));
    await rig.until('diameter.oversize came', () => acceptor.oversize.length > 0);
    assert.deepEqual(acceptor.oversize, [length]);
  },

  async 'connections to one listener do not mix, and outlive each other'(rig) {
    const first = await rig.connect();
    const second = await rig.connect();
    await Promise.all([exchange(rig, first, mixed(50)), exchange(rig, second, mixed(50, 50))]);
    first[1].actor.kill();
    await exchange(rig, second, mixed(5));
  },

  'diameter.close sends what waits, and then both actors exit': fromBothEnds(async (rig, near, far) => {
    const sent = mixed(1000);
    near.send(sent);
    near.tell({ type: 'diameter.close' });
    await arrive(rig, far, sent);
    await rig.until('both actors exited', () => !near.actor.alive && !far.actor.alive);
  }),

  'an actor that is killed releases its connection, and the other end exits': fromBothEnds(
    async (rig, near, far) => {
      near.actor.kill();
      await rig.until('the other end exited', () => !far.actor.alive);
    },
  ),

  'diameter.pause stops reading, the sender reports a backlog, and diameter.resume loses nothing':
    fromBothEnds(async (rig, near, far) => {
      const sent: Buffer[] = [];
      far.tell({ type: 'diameter.pause' });
      // A backlog that lasts shows that the reader has stopped.
      for (let stuck = false; !stuck; stuck = near.backlog > 0) {
        const bytes = sent.length * FLOOD_MESSAGE;
        assert.ok(
          far.received.length * FLOOD_MESSAGE < FLOOD_BYTES / 8,
          'Reading went on after diameter.pause',
        );
        assert.ok(
          bytes < FLOOD_BYTES,
          `No diameter.backlog came, though ${bytes} bytes were sent to a paused reader`,
        );
        const more = messages(Math.max(sent.length, 128), () => FLOOD_MESSAGE, sent.length);
        sent.push(...more);
        near.send(more);
        await sleep(QUIET);
      }
      assert.ok(far.received.length < sent.length / 4, 'Reading went on after diameter.pause');
      far.tell({ type: 'diameter.resume' });
      await arrive(rig, far, sent);
      await rig.until('diameter.backlog went back to 0', () => near.backlog === 0);
    }),

  async 'diameter.tls without an upgrade changes nothing'(rig) {
    const ends = await rig.connect();
    for (const end of ends) end.tell({ type: 'diameter.tls', upgrade: false });
    await exchange(rig, ends, mixed(5));
  },

  async 'a connection that the stack has no room for is closed'(rig) {
    rig.hasRoom = false;
    const dialler = rig.dial();
    await rig.until('the dialler exited', () => !dialler.actor.alive);
  },

  async 'a closed listener keeps its connections, and a dial to it exits with a cause'(rig) {
    const ends = await rig.connect();
    await rig.closeListener();
    const late = rig.dial();
    await rig.until('the dialler exited', () => !late.actor.alive);
    assert.equal(late.connections, 0, 'The dialler said that it was connected');
    assert.ok(late.cause, 'The dialler exited without a cause');
    await exchange(rig, ends, mixed(5));
  },

  async 'a listener that is opened again takes the same address'(rig) {
    await rig.closeListener();
    await rig.listen();
    await exchange(rig, await rig.connect(), mixed(1));
  },
};
