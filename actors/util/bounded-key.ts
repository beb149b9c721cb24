import { createHash } from 'node:crypto';

const LONGEST_KEY = 96;

/** A peer's text as the key of a table. A peer chooses how long its name is, so a long one is hashed. */
export const boundedKey = (text: string): string =>
  text.length <= LONGEST_KEY ? text : `\0${createHash('sha256').update(text).digest('base64')}`;
