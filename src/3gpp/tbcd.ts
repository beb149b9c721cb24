/** TBCD-STRING (TS 29.002 17.7.8): two digits in an octet, the first in its low half. */
import { bytesOf, cannotDecode, cannotEncode, matches } from './checks.js';

const DIGITS = '0123456789*#abc';
const FILLER = 0xf;

/** The bytes of a number such as an MSISDN. A leading `+` is dropped. */
export function encodeTbcd(number: string): Buffer {
  if (!matches(/^\+?[\d*#abc]*$/, number))
    cannotEncode('a TBCD number', 'expected a string of the characters 0 to 9, *, #, a, b and c');
  const halves = Array.from(number.replace('+', ''), (digit) => DIGITS.indexOf(digit));
  return Buffer.from(
    halves.flatMap((low, index) => (index % 2 === 0 ? low | ((halves[index + 1] ?? FILLER) << 4) : [])),
  );
}

/** The digits of a number such as an MSISDN. */
export function decodeTbcd(data: Uint8Array): string {
  const halves = [...bytesOf('a TBCD number', data)].flatMap((octet) => [octet & 0xf, octet >> 4]);
  while (halves.at(-1) === FILLER) halves.pop();
  if (halves.includes(FILLER))
    cannotDecode('a TBCD number', `digit ${halves.indexOf(FILLER) + 1} is a filler, but more digits follow`);
  return halves.map((half) => DIGITS[half]).join('');
}
