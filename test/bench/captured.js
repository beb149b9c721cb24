// The Gx, Gy and S6a requests of ../shared/corpus, with a captured answer for each kind of them.
import { readdirSync, readFileSync } from 'node:fs';
import { decode } from 'diameter-actors';
import gx from 'diameter-actors/dictionaries/gx';
import ro from 'diameter-actors/dictionaries/ro';
import s6a from 'diameter-actors/dictionaries/s6a';

export const CORPUS = new URL('../../../shared/corpus/', import.meta.url);
export const DICTIONARIES = [gx, ro, s6a];

const kindOf = ({ header, msg }) => `${header.applicationId} ${header.commandCode} ${msg['CC-Request-Type']}`;

/** Leaves out the requests that default options refuse, and those of a kind that has no captured 2001. */
export function readCaptured() {
  const packets = ['captures/', 'peers/']
    .map((folder) => new URL(folder, CORPUS))
    .flatMap((folder) => readdirSync(folder).map((name) => readFileSync(new URL(name, folder), 'utf8')))
    .flatMap((text) => text.trim().split('\n'))
    .map((line) => Buffer.from(JSON.parse(line).hex, 'hex'))
    .flatMap((bin) =>
      DICTIONARIES.filter(({ id }) => id === bin.readUInt32BE(8)).map((each) => decode(each, bin)),
    )
    .filter(({ errors }) => errors.length === 0);
  const successes = packets.filter(({ header, msg }) => !header.isRequest && msg['Result-Code'] === 2001);
  const answers = new Map(successes.toReversed().map((packet) => [kindOf(packet), packet]));
  const requests = packets.filter((packet) => packet.header.isRequest && answers.has(kindOf(packet)));
  return { requests, answers: [...answers.values()] };
}

/** Applications that give each request the captured answer of its kind. */
export function capturedApplications() {
  const { answers } = readCaptured();
  const application = (dictionary) => {
    const handleRequest = {};
    const byType = [];
    for (const { header, name, msg } of answers.filter(
      ({ header }) => header.applicationId === dictionary.id,
    )) {
      const { 'Session-Id': _id, 'Origin-Host': _host, 'Origin-Realm': _realm, ...avps } = msg;
      if (name === 'CCA') byType[avps['CC-Request-Type']] = avps;
      else
        handleRequest[
          dictionary.messages.find(({ code, flags }) => code === header.commandCode && flags & 0x80).name
        ] = () => avps;
    }
    if (byType.length > 0)
      handleRequest.CCR = ({ msg }) => {
        const answer = byType[msg['CC-Request-Type']];
        answer['CC-Request-Number'] = msg['CC-Request-Number'];
        return answer;
      };
    return [dictionary.name, { dictionary, handleRequest }];
  };
  return Object.fromEntries(DICTIONARIES.map(application));
}
