/** Names the ends of a capture's connections. */
import { isPeerCommand } from '../../../actors/model/wire.js';
import { Ring } from '../../../actors/util/ring.js';
import { AvpCode, AvpCursor } from '../../../dictionaries/codec/wire.js';
import type { CapturedMessage } from '../../capture/events.js';
import { endText } from '../../capture/flow.js';

const MAX_REMEMBERED = 20_000;
/** No domain name is longer. */
const LONGEST_HOST = 255;

/** One end of one connection. */
export interface Party {
  /** The first address and port seen, of the several that SCTP may use. */
  readonly end: string;
  /** It may be learnt later, from a watchdog. */
  host: string | undefined;
}

export const nameOf = ({ host, end }: Party): string => host ?? end;

/**
 * Only capabilities, watchdog and disconnect messages name a peer: they are never relayed, whereas the
 * Origin-Host of any other may be that of a node far behind it.
 */
export class Peers {
  /** The sender of direction 0 comes first. */
  readonly #parties = new Map<number, readonly [Party, Party]>();
  readonly #byAge = new Ring<number>();

  notice(message: CapturedMessage): void {
    const { header, bin } = message;
    if (!isPeerCommand(header.applicationId, header.commandCode)) return;
    const cursor = new AvpCursor(bin);
    if (!cursor.find(AvpCode.originHost) || cursor.end === cursor.dataStart) return;
    const [sender] = this.of(message);
    sender.host ??= bin.toString(
      'utf8',
      cursor.dataStart,
      Math.min(cursor.end, cursor.dataStart + LONGEST_HOST),
    );
  }

  of({ connection, direction, from, to }: CapturedMessage): readonly [from: Party, to: Party] {
    let parties = this.#parties.get(connection);
    if (!parties) {
      const [sender, receiver] = [
        { end: endText(from), host: undefined },
        { end: endText(to), host: undefined },
      ];
      parties = direction === 0 ? [sender, receiver] : [receiver, sender];
      this.#remember(connection, parties);
    }
    return direction === 0 ? parties : [parties[1], parties[0]];
  }

  #remember(connection: number, parties: readonly [Party, Party]): void {
    const { oldest, size } = this.#byAge;
    if (oldest !== undefined && size >= MAX_REMEMBERED) {
      this.#byAge.delete(oldest);
      this.#parties.delete(oldest);
    }
    this.#byAge.add(connection);
    this.#parties.set(connection, parties);
  }
}
