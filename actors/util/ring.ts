interface Seat<T> {
  readonly member: T;
  before: Seat<T> | undefined;
  after: Seat<T> | undefined;
}

/** A set whose members take turns, oldest first. Adding, deleting and taking a turn are constant time. */
export class Ring<T> {
  private readonly seats = new Map<T, Seat<T>>();
  private first: Seat<T> | undefined;
  private last: Seat<T> | undefined;

  get size(): number {
    return this.seats.size;
  }

  /** The member that `next` would give. If no turn is ever taken, that is the oldest. */
  get oldest(): T | undefined {
    return this.first?.member;
  }

  /** In the order they were added. */
  members(): IterableIterator<T> {
    return this.seats.keys();
  }

  add(member: T): void {
    if (this.seats.has(member)) return;
    const seat = { member, before: undefined, after: undefined };
    this.seats.set(member, seat);
    this.append(seat);
  }

  delete(member: T): void {
    const seat = this.seats.get(member);
    if (!seat) return;
    this.seats.delete(member);
    this.unlink(seat);
  }

  /** The member whose turn it is, which then goes to the back. */
  next(): T | undefined {
    const seat = this.first;
    if (seat?.after) {
      this.unlink(seat);
      this.append(seat);
    }
    return seat?.member;
  }

  private append(seat: Seat<T>): void {
    seat.before = this.last;
    seat.after = undefined;
    if (this.last) this.last.after = seat;
    else this.first = seat;
    this.last = seat;
  }

  private unlink({ before, after }: Seat<T>): void {
    if (before) before.after = after;
    else this.first = after;
    if (after) after.before = before;
    else this.last = before;
  }
}
