/** The checks that the session applications' options share. */

import { rulesOf } from '../../actors/sessions/avps.js';
import { LONGEST_NAME } from '../../actors/sessions/server/server.js';
import { type Check, invalid, isRecord, satisfying } from '../../actors/util/checks.js';
import { checkDictionary } from '../../dictionaries/codec/index.js';
import { usableDictionary } from '../options/dictionary.js';

export const dictionaryWith =
  (commands: readonly string[]): Check =>
  (value, path) => {
    usableDictionary(value, path);
    checkDictionary(value);
    const missing = commands.find((command) => !rulesOf(value, command));
    if (missing) invalid(`${path} ${value.name} has no ${missing}, which these sessions need`);
  };

const STORE_METHODS = ['read', 'compareAndSet', 'delete', 'due', 'count', 'ofHost'];

export const store = satisfying(
  'a session store, such as memoryStore() gives',
  (value) => isRecord(value) && STORE_METHODS.every((method) => typeof value[method] === 'function'),
);

export const recordName = satisfying(
  `a string of 1 to ${LONGEST_NAME} characters`,
  (value) => typeof value === 'string' && value !== '' && value.length <= LONGEST_NAME,
);
