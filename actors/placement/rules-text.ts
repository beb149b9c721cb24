/** `tolerate` rules as JSON, for another thread or node. JSON has no bigints, dates or bytes, so those are tagged. */
import type { ToleranceRules } from '../../dictionaries/codec/index.js';
import { isRecord } from '../util/checks.js';

export function rulesToText(rules: ToleranceRules): string {
  // `toJSON` has already replaced a Date or a Buffer in the value that a replacer is given.
  return JSON.stringify(rules, function (this: Record<string, unknown>, key: string, value: unknown) {
    const given = this[key];
    if (typeof given === 'bigint') return { $bigint: String(given) };
    if (given instanceof Date) return { $date: given.getTime() };
    return given instanceof Uint8Array ? { $bytes: Buffer.from(given).toString('base64') } : value;
  });
}

/** Throws if the text is faulty. */
export function rulesFromText(text: string): object {
  return Object(
    JSON.parse(text, (_key, value: unknown) => {
      if (!isRecord(value)) return value;
      if (typeof value.$bigint === 'string') return BigInt(value.$bigint);
      if (typeof value.$date === 'number') return new Date(value.$date);
      return typeof value.$bytes === 'string' ? Buffer.from(value.$bytes, 'base64') : value;
    }),
  );
}
