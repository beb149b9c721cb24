/** The answer that a route gives in place of a next hop. */

import relayDictionary from '../../dictionaries/generated/relay.js';
import { type AvpInput, answerMessage, type Dictionary, decode, encode, type Packet } from '../index.js';
import { valueFor } from './avp-values.js';
import { type Place, withAdvice } from './file/faults.js';
import type { AgentFile, AnswerEntry } from './file/schema.js';

const SESSION_ID = 263;
/**
 * What the answers of the usual applications must repeat from their requests: the three kinds of application id,
 * Auth-Request-Type, Auth-Session-State, Proxy-Info, and the type and number of a CCR or an ACR.
 */
const ECHOED = new Set([258, 259, 260, 274, 277, 284, 415, 416, 480, 485]);

/** The relay's dictionary knows only the base protocol's names, so other AVPs are given to it as bytes. */
function rawAvps(
  name: string,
  given: unknown,
  dictionaries: readonly Dictionary[],
  place: Place,
): AvpInput[] {
  const known = place.problems.length;
  const value = valueFor(name, given, dictionaries, place);
  if (place.problems.length > known) return [];
  try {
    const avps = [value].flat().map((each) => ({ name, value: each }));
    const { bin } = encode(
      relayDictionary,
      { header: { commandCode: 0 }, avps },
      { avpDictionaries: dictionaries },
    );
    return decode(relayDictionary, bin).avps.map(asRaw);
  } catch (thrown) {
    return place.reportKey(withAdvice(thrown, "check the AVP's name and value against its dictionary")) ?? [];
  }
}

const asRaw = ({ code, vendorId, isMandatory, data }: Packet['avps'][number]): AvpInput => ({
  code,
  isMandatory,
  data,
  ...(vendorId !== undefined && { vendorId }),
});

export function fixedAnswer(
  { result, vendor, message, avps = {} }: AnswerEntry,
  { host, realm }: AgentFile,
  dictionaries: readonly Dictionary[],
  place: Place,
) {
  const further = Object.entries(avps).flatMap(([name, given]) =>
    rawAvps(name, given, dictionaries, place.at('avps', name)),
  );
  // RFC 6733 7.1.3: a protocol error has the E bit, and the same grammar for every command.
  if (vendor === undefined && result >= 3000 && result < 4000) {
    const refusal = answerMessage(result, { errorMessage: message, avps: further });
    return () => refusal;
  }
  const own: AvpInput[] = [
    vendor === undefined
      ? { name: 'Result-Code', value: result }
      : { name: 'Experimental-Result', value: { 'Vendor-Id': vendor, 'Experimental-Result-Code': result } },
    { name: 'Origin-Host', value: host },
    { name: 'Origin-Realm', value: realm },
    ...(message === undefined ? [] : [{ name: 'Error-Message', value: message }]),
    ...further,
  ];
  const given = new Set(
    further.map((avp) => ('code' in avp && avp.vendorId === undefined ? avp.code : undefined)),
  );
  return (request: Packet) => {
    const standard = request.avps.filter(({ vendorId }) => vendorId === undefined);
    const session = standard.filter(({ code }) => code === SESSION_ID).slice(0, 1);
    const echoed = standard.filter(({ code }) => ECHOED.has(code) && !given.has(code));
    return { avps: [...session.map(asRaw), ...own, ...echoed.map(asRaw)] };
  };
}
