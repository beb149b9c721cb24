/** Applies changes to an encoded message in one pass. Whatever they do not touch keeps its bytes and its order. */
import { DiameterError } from '../error.js';
import { isAt, isSelective, type Step, selects } from './avp-path.js';
import { AvpCode, AvpCursor, HEADER_BYTES, padded, putInt32 } from './wire.js';
import { Writer } from './writer.js';

export interface Change {
  /** For `add`, the path of the group. */
  readonly path: readonly Step[];
  readonly kind: 'set' | 'remove' | 'add';
  /** The AVPs to write, given the flags of the one that they replace, or 0. */
  bytes(flags: number): Uint8Array;
}

export function finish(writer: Writer, version: number | undefined): Buffer {
  const bin = writer.finish();
  putInt32(bin, 0, ((version ?? 1) << 24) | bin.length);
  return bin;
}

const NO_BYTES = Buffer.alloc(0);

/** Rewrites the AVPs of the message, at depth 0, or of one group. */
class Level {
  /** The changes that have found their AVP here. */
  private readonly met = new Set<Change>();
  private readonly occurrences: number[];
  private isChanged = false;

  constructor(
    private readonly writer: Writer,
    private readonly changes: readonly Change[],
    private readonly depth: number,
  ) {
    this.occurrences = changes.map(() => 0);
  }

  /** Gives whether anything changed. */
  write(cursor: AvpCursor): boolean {
    if (this.depth === 0) this.placeSessionId();
    while (cursor.next()) {
      const changes = this.changesAt(cursor);
      if (!changes) this.copy(cursor);
      else {
        const whole = changes.find((change) => this.endsHere(change));
        if (whole) this.replace(whole, cursor.flags);
        else this.enter(cursor, changes);
        // What is set inside a group that is removed starts a new one.
        if (whole?.kind !== 'remove') for (const change of changes) this.met.add(change);
      }
    }
    for (const change of this.changes) if (change.kind === 'set') this.create(change);
    for (const change of this.changes) if (change.kind === 'add') this.create(change);
    return this.isChanged;
  }

  private endsHere({ kind, path }: Change): boolean {
    return kind !== 'add' && path.length === this.depth + 1;
  }

  /** RFC 6733 8.8: it comes first, even if the message had none. */
  private placeSessionId(): void {
    for (const change of this.changes) {
      const [step] = change.path;
      if (change.kind === 'set' && step?.code === AvpCode.sessionId && step.vendorId === undefined)
        this.create(change);
    }
  }

  private changesAt(cursor: AvpCursor): Change[] | undefined {
    const { changes, occurrences, depth } = this;
    let found: Change[] | undefined;
    for (let index = 0; index < changes.length; index++) {
      const change = changes[index];
      const step = change?.path[depth];
      if (!change || !step || !isAt(cursor, step)) continue;
      const occurrence = occurrences[index] ?? 0;
      occurrences[index] = occurrence + 1;
      if (selects(step, cursor, occurrence)) found = [...(found ?? []), change];
    }
    return found;
  }

  private copy({ bin, start, end, limit }: AvpCursor): void {
    this.writer.append(bin.subarray(start, Math.min(start + padded(end - start), limit))).pad();
  }

  /** A plain name stands for all its occurrences together, so its new values are written once. */
  private replace(change: Change, flags: number): void {
    this.isChanged = true;
    if (!this.met.has(change) || isSelective(change.path[this.depth]))
      this.writer.append(change.bytes(flags));
  }

  private enter(cursor: AvpCursor, changes: readonly Change[]): void {
    const { writer, depth } = this;
    const start = writer.open(cursor);
    const members = cursor.members();
    const isChanged = new Level(writer, changes, depth + 1).write(members);
    // To go on would let through, unseen, what a change was to remove or replace.
    if (members.broken) {
      const names = changes[0]?.path.slice(0, depth + 1).map(({ label }) => label);
      throw new DiameterError(
        'encode',
        `Cannot change the message: a member of ${names?.join('.')} has an impossible length`,
      );
    }
    if (!this.keep(start, isChanged)) this.copy(cursor);
  }

  /** Appends what a change did not find, in new groups as needed. */
  private create(change: Change): void {
    const { writer, depth, met } = this;
    const step = change.path[depth];
    if (met.has(change) || isSelective(step)) return;
    met.add(change);
    if (!step || this.endsHere(change)) {
      const bytes = change.bytes(0);
      this.isChanged ||= bytes.length > 0;
      writer.append(bytes);
      return;
    }
    const together = this.changes.filter((other) => {
      const at = other.path[depth];
      const isSameGroup = at?.code === step.code && at.vendorId === step.vendorId && !isSelective(at);
      return isSameGroup && !this.endsHere(other);
    });
    for (const other of together) met.add(other);
    const start = writer.open({ code: step.code, vendorId: step.vendorId, flags: step.known?.flags ?? 0 });
    this.keep(start, new Level(writer, together, depth + 1).write(new AvpCursor(NO_BYTES)));
  }

  /** Closes the group that was opened at `start` if anything in it changed, and otherwise takes it back. */
  private keep(start: number, isChanged: boolean): boolean {
    if (isChanged) this.writer.close(start);
    else this.writer.length = start;
    this.isChanged ||= isChanged;
    return isChanged;
  }
}

/** Room for a few more AVPs, so that the writer seldom has to grow. */
const SPARE_BYTES = 128;

/** A copy of a message with these changes. Where a `set` and a `remove` are for one AVP, the earlier wins. */
export function rewrite(bin: Buffer, changes: readonly Change[]): Buffer {
  const writer = new Writer(0, bin.length + SPARE_BYTES).append(bin.subarray(0, HEADER_BYTES));
  const cursor = new AvpCursor(bin);
  new Level(writer, changes, 0).write(cursor);
  if (cursor.broken) writer.append(bin.subarray(cursor.start));
  return finish(writer, bin[0]);
}
