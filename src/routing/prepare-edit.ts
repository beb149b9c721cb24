import { anything, arrayOf, invalid, shape } from '../../actors/util/checks.js';
import { contextOf, PreparedChanges } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import type { AvpChanges, PreparedEdit } from '../../dictionaries/packet.js';
import { usableDictionary } from '../options/dictionary.js';

const checkChanges = shape({ set: anything, remove: anything, add: anything });
const checkOptions = shape({ dictionaries: arrayOf(usableDictionary) });

/**
 * Checks and encodes an edit now, so that a wrong one is found before any request comes and a right one costs less.
 * Its names come from the base protocol and `dictionaries`, which the service need not have.
 */
export function prepareEdit(
  changes: Pick<AvpChanges, 'set' | 'remove' | 'add'>,
  options: { dictionaries?: readonly Dictionary[] | undefined } = {},
): PreparedEdit {
  checkChanges(changes, 'edit');
  checkOptions(options, 'prepareEdit options');
  return { prepared: new PreparedChanges(changes, contextOf(options.dictionaries ?? []), invalid) };
}
