/** The request that `send` and `load` read from a JSON file. */
import { isRecord } from '../../actors/util/checks.js';
import { checkHeader, codecFor, encode } from '../../dictionaries/codec/index.js';
import { checkKeys } from '../../dictionaries/codec/options.js';
import { decodeText } from '../../dictionaries/compiler/source-text.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import type { AvpInput, Header } from '../../dictionaries/packet.js';
import { about } from './command.js';
import { nameOfInput, readInput } from './input.js';
import { parseJson } from './json-text.js';
import { fieldsFrom } from './json-values.js';
import { bundledVocabulary, candidatesFor, type Vocabulary } from './vocabulary.js';

type Fields = Record<string, unknown>;

/** A request that is known to encode. */
export interface RequestFile {
  readonly vocabulary: Vocabulary;
  /** The vocabulary's dictionary, under the request's application id. */
  readonly dictionary: Dictionary;
  /** Undefined for a request that follows no grammar. Its AVPs are all under `AVP`. */
  readonly name: string | undefined;
  readonly header: Partial<Header>;
  readonly msg: Fields;
  /** Whether AVPs must occur as often as the grammar says. A request that lists its errors is meant to have them. */
  readonly strict: boolean;
  /** The required AVPs that it leaves to be filled in once connected. */
  readonly blanks: readonly string[];
}

const KEYS = ['dictionary', 'name', 'header', 'msg', 'errors', 'tolerate', 'bin'];
const FILLED_IN = ['Session-Id', 'Origin-Host', 'Origin-Realm', 'Destination-Realm', 'Destination-Host'];

export function readRequestFile(path: string, chosen: Vocabulary | undefined): Promise<RequestFile> {
  return about(nameOfInput(path), async () => {
    const json = parseJson(decodeText(await readInput(path)));
    if (!isRecord(json) || !isRecord(json.msg)) {
      throw new Error('expected a request such as { "name": "CCR", "msg": { … } }');
    }
    checkKeys(json, KEYS, 'key');
    const { header = {} } = json;
    if (!isRecord(header)) throw new Error('header must be an object');
    checkHeader(header);
    if (header.isRequest === false) throw new Error('it holds an answer, and only a request can be sent');
    const applicationId =
      typeof header.applicationId === 'number' ? header.applicationId : applicationIdIn(json.msg);
    const readWith = (vocabulary: Vocabulary): RequestFile =>
      requestFrom(json, header, applicationId, vocabulary);

    if (chosen) return readWith(chosen);
    if (json.dictionary !== undefined) return readWith(await bundledVocabulary(String(json.dictionary)));
    if (applicationId === undefined) {
      throw new Error(
        'it names no application; add a "dictionary" such as "credit-control", or give --dictionary',
      );
    }
    let fault: unknown = new Error(
      `no bundled dictionary has application ${applicationId}; give --dictionary`,
    );
    for (const name of candidatesFor(applicationId)) {
      const vocabulary = await bundledVocabulary(name);
      const defines =
        json.name === undefined || codecFor(vocabulary.dictionary).requestNamed(String(json.name));
      if (name === 'base' && !defines && applicationId !== 0) break;
      try {
        return readWith(vocabulary);
      } catch (thrown) {
        fault = thrown;
      }
    }
    throw fault;
  });
}

function applicationIdIn(msg: Fields): number | undefined {
  const ids = [msg, ...[msg['Vendor-Specific-Application-Id']].flat().filter(isRecord)].flatMap((fields) => [
    fields['Auth-Application-Id'],
    fields['Acct-Application-Id'],
  ]);
  return ids.find((id) => typeof id === 'number');
}

/** Identifiers are new, except that a retransmission keeps its End-to-End id (RFC 6733 3). */
function headerToSend({ length, hopByHopId, endToEndId, ...rest }: Partial<Header>): Partial<Header> {
  return rest.isRetransmitted && endToEndId !== undefined ? { ...rest, endToEndId } : rest;
}

function requestFrom(
  json: Fields,
  given: Partial<Header>,
  applicationId: number | undefined,
  vocabulary: Vocabulary,
): RequestFile {
  const id = applicationId ?? vocabulary.dictionary.id;
  if (id === undefined)
    throw new Error(`${vocabulary.dictionary.name} has no @id; give header.applicationId`);
  const dictionary =
    id === vocabulary.dictionary.id ? vocabulary.dictionary : { ...vocabulary.dictionary, id };
  const name = json.name === undefined ? undefined : String(json.name);
  const header = headerToSend(given);
  const msg = fieldsFrom(json.msg, vocabulary, 'msg');
  const strict = !(Array.isArray(json.errors) && json.errors.length > 0);
  const required = (avp: string): boolean =>
    vocabulary.rules(name).some((rule) => rule.name === avp && rule.min > 0);
  const blanks = strict ? FILLED_IN.filter((avp) => msg[avp] === undefined && required(avp)) : [];

  if (name === undefined) {
    if (header.commandCode === undefined) throw new Error('it has no "name", such as "CCR"');
    const stray = Object.keys(msg).find((key) => key !== 'AVP');
    if (stray)
      throw new Error(`without a "name" there is no grammar, so ${stray} must be listed under msg.AVP`);
    encode(dictionary, { header, avps: avpsOf(msg) });
  } else {
    const trial = { ...msg, ...Object.fromEntries(blanks.map((avp) => [avp, 'blank'])) };
    const isAnswer =
      dictionary.messages.some((each) => each.name === name) && !codecFor(dictionary).requestNamed(name);
    if (isAnswer) throw new Error(`${name} is an answer, and only a request can be sent`);
    const { commandCode, isProxiable } = encode(dictionary, name, trial, { strictArities: strict }).header;
    if ((header.commandCode ?? commandCode) !== commandCode) {
      throw new Error(`${name} is command ${commandCode}, but header.commandCode is ${header.commandCode}`);
    }
    if (!strict) {
      // Sent by name, it would have its missing AVPs filled in.
      const whole = { isProxiable, ...header, commandCode };
      return {
        vocabulary,
        dictionary,
        name: undefined,
        header: whole,
        msg: { AVP: listed(msg) },
        strict,
        blanks,
      };
    }
  }
  return { vocabulary, dictionary, name, header, msg, strict, blanks };
}

const listed = (msg: Fields): unknown[] =>
  Object.entries(msg).flatMap(([name, values]) =>
    [values].flat().map((value) => (name === 'AVP' ? value : { name, value })),
  );

/** The AVPs of a request without a name. The codec checks them. */
export const avpsOf = (msg: Fields): AvpInput[] => Object(msg.AVP ?? []);
