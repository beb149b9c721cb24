import { type Check, invalid } from '../../actors/util/checks.js';
import { checkDictionary } from '../../dictionaries/codec/index.js';
import { messageOf } from '../../dictionaries/error.js';

/** A missing custom codec is refused now, and not when a peer first sends its AVP. */
export const usableDictionary: Check = (value, path) => {
  checkDictionary(value, path);
  try {
    for (const avp of value.avps) avp.custom?.();
  } catch (error) {
    invalid(`${path} cannot be used. ${messageOf(error)}`);
  }
};
