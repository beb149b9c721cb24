const EDGE_BYTES = [0, 1, 3, 4, 7, 8, 9, 11, 12, 19, 20, 0x40, 0x7f, 0x80, 0xc0, 0xff];

/** A copy with a few bytes changed, or a few runs of bytes dropped or repeated. */
export function mutateBytes(valid, { below, pick }) {
  let bytes = Buffer.from(valid);
  for (let edits = below(5); edits > 0 && bytes.length > 0; edits--) {
    const at = below(bytes.length);
    const word = at & ~3;
    const from = below(bytes.length) & ~3;
    const insert = (run) => Buffer.concat([bytes.subarray(0, word), run, bytes.subarray(word)]);
    const kind = below(8);
    if (kind < 2) bytes[at] ^= 1 << below(8);
    else if (kind < 4) bytes[at] = pick(EDGE_BYTES);
    else if (kind === 4) bytes[at | 3] += below(9) - 4;
    else if (kind === 5) bytes = insert(bytes.subarray(from, from + 4 * below(16)));
    else if (kind === 6)
      bytes = Buffer.concat([bytes.subarray(0, word), bytes.subarray(word + 4 * below(8))]);
    else bytes = bytes.subarray(0, bytes.length - below(24));
  }
  return bytes;
}

const ODD_TOKENS = [
  ...'0 -0 -1 0x 4294967296 ffffffff 1e9'.split(' '),
  ...'__proto__ constructor AVP @end &e; &#0; &#10;'.split(' '),
  ...`' " '' "" * */ << >> \\`.split(' '),
  ...'\n \r \0 \t \u2013 \u2028 \ud800 \uffff'.split(' '),
];

/** A copy with a few tokens replaced, dropped, added or repeated many times. */
export function mutateText(valid, { below, pick, oneIn }) {
  const original = valid.match(/[\w@-]+|\s+|./gs);
  const tokens = [...original];
  for (let edits = below(4); edits > 0; edits--) {
    const at = below(tokens.length);
    const from = below(original.length);
    const added = pick([
      () => '',
      () => pick(original),
      () => pick(ODD_TOKENS),
      () => String.fromCodePoint(below(oneIn(2) ? 0x100 : 0x110000)),
      () => original.slice(from, from + below(30)).join(''),
    ])();
    tokens.splice(at, oneIn(8) ? below(20) : below(2), oneIn(50) ? added.repeat(below(2000)) : added);
  }
  return tokens.join('');
}
