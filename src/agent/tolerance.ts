/** The faults to accept in a peer's CER, CEA, DWR and so on. Other messages are relayed without being judged. */
import base from '../../dictionaries/generated/base.js';
import { decode, encode, type ToleranceRules } from '../index.js';
import { valueFor } from './avp-values.js';
import { type Place, withAdvice } from './file/faults.js';
import type { AgentFile } from './file/schema.js';

export function toleranceOf({ tolerate = {}, host, realm }: AgentFile, place: Place): ToleranceRules {
  // Decoding any message checks the rules.
  const { bin } = encode(base, 'DWR', { 'Origin-Host': host, 'Origin-Realm': realm });
  const rules = Object.entries(tolerate).flatMap(([path, given]) => {
    if (given === false) return [];
    const known = place.problems.length;
    const rule = given === true || { use: valueFor(path, given.use, [base], place.at(path, 'use')) };
    try {
      if (place.problems.length === known) decode(base, bin, { tolerate: { [path]: rule } });
    } catch (thrown) {
      place
        .at(path)
        .reportKey(withAdvice(thrown, 'give a path in a base message, such as CER.Host-IP-Address'));
    }
    return [[path, rule] as const];
  });
  return Object.fromEntries(rules);
}
