import type { Actor, ActorSystem } from '../../supervision/index.js';
import { type Crossing, Crossings } from '../debug/crossings.js';
import { Feed } from '../debug/feed.js';
import { Follower } from '../debug/follow.js';
import { maskSecrets } from '../debug/mask.js';
import { entryOf, type Sighting, type Traced, traceMailbox, traceWire } from '../debug/trace.js';
import { mentions, wordsOf } from './message-filter.js';
import { traceRow, wireView } from './packets.js';
import type { Query, Snapshot } from './protocol.js';

const MESSAGES_PER_SNAPSHOT = 100;

type Entry = Traced & { wire?: { crossing: Crossing; bin: Buffer } };

/** The messages gathered for one page: its trace and its ladder. Secrets are masked before any is kept. */
export class Traces {
  private trace: { key: string; feed: Feed<Entry> } | undefined;
  private followed: { subject: string; feed: Feed<Entry> } | undefined;
  /** One each, because each takes a sent message for received once it has seen that happen. */
  private readonly traceCrossings = new Crossings();
  private readonly ladderCrossings = new Crossings();

  constructor(
    private readonly system: ActorSystem,
    private readonly showSecrets: boolean,
  ) {}

  messages(query: Query, actor: Actor | undefined): Snapshot['trace'] {
    const { trace: scope, watchdog } = query;
    const words = wordsOf(query.traceFilter);
    const subject = scope === 'mailbox' ? query.actor : scope === 'connection' && watchdog;
    const key = [scope, subject, ...words].join(' ');
    if (key !== this.trace?.key) {
      const feed = new Feed<Entry>(MESSAGES_PER_SNAPSHOT);
      const describe = this.describer(this.traceCrossings);
      const chosen = (sighting: Sighting): boolean =>
        (scope === 'all' || sighting.peer.watchdog.id === watchdog) && this.passes(words, sighting);
      this.trace?.feed.end();
      this.trace = { key, feed };
      if (scope === 'mailbox' && actor) traceMailbox(actor, feed, describe);
      else if (scope === 'all' || scope === 'connection') traceWire(this.system, feed, chosen, describe);
    }
    return this.rowsIn(this.trace.feed);
  }

  ladder({ follow: subject, session }: Query): Snapshot['ladder'] {
    const { followed } = this;
    if (followed && followed.subject === subject)
      return { subject: followed.subject, resumed: false, rows: this.rowsIn(followed.feed) };
    followed?.feed.end();
    this.followed = undefined;
    if (subject === undefined) return undefined;
    const feed = new Feed<Entry>(MESSAGES_PER_SNAPSHOT);
    const follower = new Follower(subject, session);
    traceWire(
      this.system,
      feed,
      (sighting) => follower.follows(sighting),
      this.describer(this.ladderCrossings),
    );
    this.followed = { subject, feed };
    return { subject, resumed: true, rows: [] };
  }

  close(): void {
    this.trace?.feed.end();
    this.followed?.feed.end();
  }

  /** A match inside a secret does not count, or the filter would give a password away letter by letter. */
  private passes(words: readonly string[], sighting: Sighting): boolean {
    if (words.length === 0) return true;
    if (!mentions(words, sighting)) return false;
    return this.showSecrets || mentions(words, { ...sighting, bin: maskSecrets(sighting.bin) });
  }

  private describer(crossings: Crossings): (sighting: Sighting) => Entry {
    return (sighting) => {
      const bin = this.showSecrets ? Buffer.from(sighting.bin) : maskSecrets(sighting.bin);
      return Object.assign(entryOf(sighting, bin), { wire: { crossing: crossings.of(sighting), bin } });
    };
  }

  private rowsIn(feed: Feed<Entry>): Snapshot['trace'] {
    return feed.drain().map((entry) => {
      if (entry.type === 'dropped') return entry;
      const { wire } = entry;
      return { ...traceRow(entry, !this.showSecrets), wire: wire && wireView(wire.crossing, wire.bin) };
    });
  }
}
