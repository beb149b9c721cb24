/** IPv6 addresses in their usual text. ipaddr.js takes longer over one than the codec does over a whole message. */

const GROUPS = 8;
const COLON = 0x3a;

/** RFC 5952 4: no leading zeros, and `::` for the first longest run of two or more zero groups. */
export function ipv6Text(bin: Uint8Array, start: number): string {
  const groupAt = (index: number): number =>
    ((bin[start + 2 * index] ?? 0) << 8) | (bin[start + 2 * index + 1] ?? 0);
  let gapEnd = 0;
  let gapLength = 1;
  for (let index = 0, run = 0; index < GROUPS; index++) {
    run = groupAt(index) === 0 ? run + 1 : 0;
    if (run > gapLength) [gapEnd, gapLength] = [index + 1, run];
  }
  const join = (from: number, to: number): string => {
    let text = '';
    for (let index = from; index < to; index++)
      text += (index > from ? ':' : '') + groupAt(index).toString(16);
    return text;
  };
  return gapEnd === 0 ? join(0, GROUPS) : `${join(0, gapEnd - gapLength)}::${join(gapEnd, GROUPS)}`;
}

function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

/**
 * Fills 16 zero bytes at the end of `data`. Returns false unless the text is an address of hexadecimal groups alone,
 * without a zone or a dotted part.
 */
export function putIpv6(text: string, data: Uint8Array): boolean {
  const start = data.length - 2 * GROUPS;
  let end = start;
  let gap = text.startsWith('::') ? start : -1;
  for (let at = gap < 0 ? 0 : 2; at < text.length; ) {
    const first = at;
    let group = 0;
    for (; at < text.length && at < first + 4 && hexDigit(text.charCodeAt(at)) >= 0; at++)
      group = 16 * group + hexDigit(text.charCodeAt(at));
    if (at === first || end === data.length) return false;
    data[end++] = group >> 8;
    data[end++] = group;
    if (at === text.length) break;
    if (text.charCodeAt(at++) !== COLON || at === text.length) return false;
    if (text.charCodeAt(at) !== COLON) continue;
    if (gap >= 0) return false;
    gap = end;
    at++;
  }
  const missing = data.length - end;
  if (gap < 0 || missing === 0) return gap < 0 && missing === 0;
  data.copyWithin(gap + missing, gap, end).fill(0, gap, gap + missing);
  return true;
}
