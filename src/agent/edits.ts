/** A route's changes to AVPs, checked and encoded once. */
import { type Dictionary, type Edit, prepareEdit } from '../index.js';
import { valueFor } from './avp-values.js';
import { type Place, withAdvice } from './file/faults.js';
import type { EditEntry } from './file/schema.js';

type Changes = Parameters<typeof prepareEdit>[0];

export function editOf(
  entry: EditEntry,
  dictionaries: readonly Dictionary[],
  place: Place,
): Edit | undefined {
  const before = place.problems.length;
  // Each change is first tried alone, so that its fault is reported at its own line.
  const check = (changes: Changes, at: Place): void => {
    try {
      prepareEdit(changes, { dictionaries });
    } catch (thrown) {
      at.reportKey(withAdvice(thrown, "check the AVP's name and value against its dictionary"));
    }
  };
  const valuesOf = (key: 'set' | 'add', asChanges: (name: string, value: unknown) => Changes) =>
    Object.entries(entry[key] ?? {}).map(([name, given]) => {
      const known = place.problems.length;
      const value = valueFor(name, given, dictionaries, place.at(key, name));
      if (place.problems.length === known) check(asChanges(name, value), place.at(key, name));
      return [name, value] as const;
    });
  const occurrences = (name: string, value: unknown) => [value].flat().map((each) => ({ name, value: each }));

  const set = Object.fromEntries(valuesOf('set', (name, value) => ({ set: { [name]: value } })));
  const add = valuesOf('add', (name, value) => ({ add: occurrences(name, value) })).flatMap((each) =>
    occurrences(...each),
  );
  const { remove = [] } = entry;
  for (const [index, path] of remove.entries()) check({ remove: [path] }, place.at('remove', index));
  if (place.problems.length === before) check({ set, remove, add }, place);
  return place.problems.length === before ? prepareEdit({ set, remove, add }, { dictionaries }) : undefined;
}
