/** Where other people's dictionaries and captures are. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/files.js';

/** Debian's tshark installs it. */
export const WIRESHARK_XML = '/usr/share/wireshark/diameter/dictionary.xml';
export const CAPTURES = join(root, '../shared/corpus/captures');
export const PEERS = join(root, '../shared/corpus/peers');
export const DIA = join(root, '../shared/corpus/dia');

/** Dictionaries from real Erlang projects, by their paths in `DIA`. */
export const diaFiles = readdirSync(DIA, { recursive: true, encoding: 'utf8' }).filter((file) =>
  file.endsWith('.dia'),
);

/** OTP's examples inherit `common`, which their makefile replaces. */
export const options = { inherits: ['common/diameter_gen_base_rfc6733'] };

const withVerdict = (verdict: string) =>
  diaFiles.flatMap((file) => {
    const path = join(DIA, `${file}.${verdict}.json`);
    return existsSync(path) ? [[file, JSON.parse(readFileSync(path, 'utf8'))] as const] : [];
  });

/** Each file with what Erlang/OTP makes of it. */
export const accepted = withVerdict('expected');
export const rejected = withVerdict('rejected');
