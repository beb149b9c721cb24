import { distance } from 'fastest-levenshtein';

const LONGEST_NAME = 100;

const fold = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, '');

/** The known name that `name` is most likely a slip for, if any is close. */
function nearest(name: string, known: Iterable<string>): string | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  const wanted = fold(name);
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of known) {
    const folded = fold(candidate);
    const apart = distance(wanted, folded);
    // Any two short names are only a few edits apart, even with nothing in common.
    const overlaps = apart < Math.max(wanted.length, folded.length);
    if (overlaps && apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best;
}

/** A clause to append to an error message, or nothing when no name is close. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const match = nearest(name, known);
  return match === undefined ? '' : `; did you mean ${JSON.stringify(match)}?`;
}
