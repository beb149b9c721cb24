/** The request that `send` and `load` read from a file of JSON or YAML. */
import { isRecord } from '../../actors/util/checks.js';
import { checkHeader, codecFor, encode } from '../../dictionaries/codec/index.js';
import { decodeText } from '../../dictionaries/compiler/source-text.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { messageOf } from '../../dictionaries/error.js';
import type { AvpInput, Header } from '../../dictionaries/packet.js';
import { about } from './command.js';
import { asText, at, type Document, isMapping, placeIn, resolved, ValueError } from './document.js';
import { nameOfInput, readInput } from './input.js';
import { parseJson, startsAsJson } from './json-text.js';
import { checkKeysAt, fieldsFrom } from './json-values.js';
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

const KEYS = ['dictionary', 'name', 'header', 'msg', 'errors', 'tolerate', 'bin', 'capture'];
/** The codec gives the path of a fault, and the name of an AVP that does not belong there, only in its words. */
const CODEC_FAULT = /^Cannot encode [^:]*?(?: at (\S+))?: (?:"([^"]+)" is not an AVP)?/;
const FILLED_IN = ['Session-Id', 'Origin-Host', 'Origin-Realm', 'Destination-Realm', 'Destination-Host'];

/** The filters of `decode` give a request together with its answer. */
const holdsAnswer = (json: unknown): boolean =>
  isRecord(json) && isRecord(json.header) && json.header.isRequest === false;

export function readRequestFile(path: string, chosen: Vocabulary | undefined): Promise<RequestFile> {
  return about(nameOfInput(path), async () => {
    const text = decodeText(await readInput(path));
    const isJson = /\.json$/i.test(path) || (!/\.ya?ml$/i.test(path) && startsAsJson(text));
    const document = isJson ? parseJson(text, holdsAnswer) : (await import('./yaml-text.js')).parseYaml(text);
    try {
      return await requestIn(document.value, chosen);
    } catch (thrown) {
      const offset = offsetOf(thrown, document);
      throw offset === undefined ? thrown : new Error(`${placeIn(text, offset)}: ${messageOf(thrown)}`);
    }
  });
}

/** Where the value at fault is written. For an AVP that is missing, that is the group that lacks it. */
function offsetOf(thrown: unknown, { offsets }: Document): number | undefined {
  const [inCodec, ...steps] = CODEC_FAULT.exec(messageOf(thrown)) ?? [];
  let path =
    thrown instanceof ValueError ? thrown.path : inCodec && ['msg', ...steps.filter(Boolean)].join('.');
  while (path && path !== 'msg' && !offsets.has(path))
    path = path.slice(0, Math.max(0, path.search(/[.[][^.[]*$/)));
  return path && path !== 'msg' ? offsets.get(path) : undefined;
}

async function requestIn(json: unknown, chosen: Vocabulary | undefined): Promise<RequestFile> {
  if (!isMapping(json) || !isMapping(json.msg)) {
    throw new Error('expected a request such as { "name": "CCR", "msg": { … } }');
  }
  checkKeysAt(json, KEYS, '');
  const header = resolved(json.header === undefined ? {} : json.header);
  if (!isRecord(header)) throw new ValueError('header', 'header must be an object');
  for (const [key, value] of Object.entries(header)) at(`header.${key}`, () => checkHeader({ [key]: value }));
  if (header.isRequest === false) throw new Error('it holds an answer, and only a request can be sent');
  const applicationId =
    typeof header.applicationId === 'number'
      ? header.applicationId
      : applicationIdIn(Object(resolved(json.msg)));
  const readWith = (vocabulary: Vocabulary): RequestFile =>
    requestFrom(json, header, applicationId, vocabulary);

  if (chosen) return readWith(chosen);
  if (json.dictionary !== undefined) {
    const refuse = (thrown: unknown): never => {
      throw new ValueError('dictionary', messageOf(thrown));
    };
    return readWith(await bundledVocabulary(String(asText(json.dictionary))).catch(refuse));
  }
  if (applicationId === undefined) {
    throw new Error(
      'it names no application; add a "dictionary" such as "credit-control", or give --dictionary',
    );
  }
  let fault: unknown = new Error(`no bundled dictionary has application ${applicationId}; give --dictionary`);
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
  const name = json.name === undefined ? undefined : String(asText(json.name));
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
      throw new ValueError(
        `msg.${stray}`,
        `without a "name" there is no grammar, so ${stray} must be listed under msg.AVP`,
      );
    encode(dictionary, { header, avps: avpsOf(msg) });
  } else {
    const trial = { ...msg, ...Object.fromEntries(blanks.map((avp) => [avp, 'blank'])) };
    const isAnswer =
      dictionary.messages.some((each) => each.name === name) && !codecFor(dictionary).requestNamed(name);
    // The codec refuses an unknown name, and suggests the nearest.
    if (vocabulary.rules(name).length === 0) at('name', () => encode(dictionary, name, {}));
    if (isAnswer) throw new ValueError('name', `${name} is an answer, and only a request can be sent`);
    const { commandCode, isProxiable } = encode(dictionary, name, trial, { strictArities: strict }).header;
    if ((header.commandCode ?? commandCode) !== commandCode) {
      throw new ValueError(
        'header.commandCode',
        `${name} is command ${commandCode}, but header.commandCode is ${header.commandCode}`,
      );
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
