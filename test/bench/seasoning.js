// Traffic of many kinds, right and wrong, so that a server's hot paths have seen more than one shape of message.
import { once } from 'node:events';
import { connect } from 'node:net';
import { answerMessage, encode, Framer, reply } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import cx from 'diameter-actors/dictionaries/cx';
import gx from 'diameter-actors/dictionaries/gx';
import rx from 'diameter-actors/dictionaries/rx';
import s6a from 'diameter-actors/dictionaries/s6a';
import sh from 'diameter-actors/dictionaries/sh';

const OTHERS = { cx, gx, rx, s6a, sh };
const PASSES = 100;
const VALUES = {
  Address: '192.0.2.1',
  DiameterIdentity: 'example.net',
  DiameterURI: 'aaa://example.net',
  IPFilterRule: 'permit in ip from any to any',
  OctetString: Buffer.from('0102', 'hex'),
  Time: new Date('2024-01-01T00:00:00Z'),
  UTF8String: 'text',
};

const isRequest = ({ flags }) => (flags & 0x80) !== 0;

/** Every required AVP of a grammar, and down to `depth` the optional ones too. */
function sample(dictionary, rules, depth) {
  const entries = rules.flatMap(({ name, min, max }) => {
    const avp = dictionary.avps.find((each) => each.name === name);
    if (!avp || max === 0 || (min === 0 && depth <= 0)) return [];
    // It has exactly one application id, which its grammar cannot say.
    if (name === 'Vendor-Specific-Application-Id' && max === 1)
      return [[name, { 'Vendor-Id': 10_415, 'Auth-Application-Id': dictionary.id }]];
    const value = avp.rules
      ? sample(dictionary, avp.rules, depth - 1)
      : (VALUES[avp.type] ?? avp.values?.[0][1] ?? 1);
    return [[name, max === 1 ? value : Array.from({ length: min || 1 }, () => value)]];
  });
  return Object.fromEntries(entries);
}

function application(dictionary) {
  const answers = new Map(
    dictionary.messages
      .filter((message) => !isRequest(message))
      .map(({ code, rules }) => [code, { ...sample(dictionary, rules, 0), 'Result-Code': 2001 }]),
  );
  const ways = [
    (answer) => answer,
    async (answer) => answer,
    (answer) => reply(answer),
    () => answerMessage(3004),
    () => {
      throw new Error('A handler that fails');
    },
  ];
  let turn = 0;
  return {
    dictionary,
    handleRequest: ({ header }) => ways[turn++ % ways.length](answers.get(header.commandCode)),
  };
}

export const otherApplications = Object.fromEntries(
  Object.entries(OTHERS).map(([alias, dictionary]) => [alias, application(dictionary)]),
);

/** A request, and copies with an unknown command, application and AVP, a wrong AVP length and the E flag. */
function withFaults(bin) {
  const changed = (at, value) => Buffer.from(bin).fill(value, at, at + 1);
  return [bin, changed(5, 0x7f), changed(8, 0x7f), changed(20, 0x7f), changed(25, 0x7f), changed(4, 0xe0)];
}

/** Sends it all to a server, and resolves with how many commands and answers there were. */
export async function season(port) {
  const dictionaries = [creditControl, ...Object.values(OTHERS)];
  const commands = dictionaries.flatMap((dictionary) =>
    dictionary.messages.filter(isRequest).map((message) => [dictionary, message]),
  );
  const requests = commands.flatMap(([dictionary, { name, rules }]) =>
    [0, 2].flatMap((depth) =>
      withFaults(encode(dictionary, { name, msg: sample(dictionary, rules, depth) }).bin),
    ),
  );
  const socket = connect(port, '127.0.0.1');
  let answers = 0;
  const framer = new Framer({ maxMessageLength: 0xffffff, parent: { send: () => answers++ } });
  socket.on('data', (chunk) => framer.push(chunk));
  const exchange = async (messages) => {
    const expected = answers + messages.length;
    socket.write(Buffer.concat(messages));
    while (answers < expected) await once(socket, 'data', { signal: AbortSignal.timeout(20_000) });
  };
  const { rules } = base.messages.find(({ name }) => name === 'CER');
  const msg = {
    ...sample(base, rules, 0),
    'Origin-Host': 'seasoning.example.com',
    'Auth-Application-Id': dictionaries.map(({ id }) => id),
  };
  await exchange([encode(base, { name: 'CER', msg }).bin]);
  for (let pass = 0; pass < PASSES; pass++) await exchange(requests);
  socket.destroy();
  return { commands: commands.length, answers };
}
