import type { CaptureProblem } from '../../capture/events.js';
import { note } from '../terminal.js';

const MAX_NOTES_OF_A_KIND = 10;

/** Tells on stderr what could not be read of a capture. One with a short snap length has a problem in each frame. */
export class ProblemNotes {
  /** The problems that concern Diameter, or the whole file. */
  count = 0;
  readonly #byCode = new Map<string, number>();

  constructor(private readonly source: string) {}

  add({ code, frame, message, otherTraffic }: CaptureProblem): void {
    if (!otherTraffic) {
      const ofKind = (this.#byCode.get(code) ?? 0) + 1;
      this.#byCode.set(code, ofKind);
      this.count++;
      if (ofKind > MAX_NOTES_OF_A_KIND) return;
    }
    note(`${this.source}: frame ${frame}: ${message}`);
  }

  end(): void {
    for (const [code, count] of this.#byCode) {
      if (count > MAX_NOTES_OF_A_KIND)
        note(
          `${this.source}: ${count - MAX_NOTES_OF_A_KIND} more problems of the kind "${code}" are not shown`,
        );
    }
  }
}
