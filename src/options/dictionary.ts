import { type Check, invalid } from '../../actors/util/checks.js';
import { checkDictionary } from '../../dictionaries/codec/index.js';
import { messageOf } from '../../dictionaries/error.js';

/** A missing custom codec is refused now, and not when a peer first sends its AVP. */
export const usableDictionary: Check = (value, path) => {
  if (typeof value === 'string') {
    invalid(
      `${path} must be a dictionary, not a name or a path; import it, as in import ro from 'diameter-actors/dictionaries/ro', or read its file with loadDictionary`,
    );
  }
  checkDictionary(value, path);
  try {
    for (const avp of value.avps) avp.custom?.();
  } catch (error) {
    invalid(`${path} cannot be used. ${messageOf(error)}`);
  }
};
