/** The options that choose among a capture's messages. */
import { resultOf } from '../../3gpp/result.js';
import type { CapturedMessage } from '../../capture/events.js';
import { SubscriberFollower, sessionOf } from '../../capture/subscriber.js';
import { CommandError, type Flags } from '../command.js';
import { commandNames, type Vocabulary } from '../vocabulary.js';

export const FILTER_OPTIONS = {
  session: { type: 'string', multiple: true },
  subscriber: { type: 'string', multiple: true },
  command: { type: 'string', multiple: true },
  result: { type: 'string', multiple: true },
} as const;

export const FILTER_HELP = `      --session ID          only this Session-Id
      --subscriber ID       only the sessions of this IMSI, MSISDN, User-Name or SIP URI
      --command NAME        only this command's requests and answers, such as CCR or 272
      --result CODE         only exchanges that end so: 5030, 5xxx, USER_UNKNOWN, failure or none`;

type ResultTest = (result: ReturnType<typeof resultOf>) => boolean;

function resultTest(wanted: string): ResultTest {
  const word = wanted.toUpperCase();
  if (word === 'FAILURE') return (result) => !result?.success;
  if (/^\d+$/.test(word)) return (result) => result?.code === Number(word);
  if (/^\d[\dX]{3}$/.test(word)) {
    const pattern = new RegExp(`^${word.replaceAll('X', '.')}$`);
    return (result) => pattern.test(String(result?.code));
  }
  if (!/^[A-Z]\w*$/.test(word))
    throw new CommandError(
      `--result takes a code, a class such as 5xxx, a name, failure or none, not "${wanted}"`,
    );
  const name = word.replace(/^DIAMETER_/, '');
  return (result) => result?.name === name;
}

/** A message must suit each option that is given, and any one of an option's values. */
export class CaptureFilter {
  readonly isOn: boolean;
  /** Whether a request is chosen by how it ends, and so must wait for its answer. */
  readonly needsAnswer: boolean;
  readonly wantsUnanswered: boolean;
  readonly #sessions: readonly string[] | undefined;
  readonly #followers: readonly SubscriberFollower[] | undefined;
  readonly #commands: readonly string[] | undefined;
  readonly #results: readonly ResultTest[] | undefined;

  constructor(
    { session, subscriber, command, result }: Flags<typeof FILTER_OPTIONS>,
    private readonly chosen: Vocabulary | undefined,
  ) {
    this.isOn = (session ?? subscriber ?? command ?? result) !== undefined;
    this.needsAnswer = result !== undefined;
    this.wantsUnanswered = result?.some((each) => each.toLowerCase() === 'none') ?? true;
    this.#sessions = session;
    this.#followers = subscriber?.map((each) => new SubscriberFollower(each));
    this.#commands = command?.map((each) => each.toUpperCase());
    this.#results = result?.map(resultTest);
  }

  /** By all but `--result`. Give it every message in order, since it learns a subscriber's sessions. */
  async wants({ bin, header }: CapturedMessage): Promise<boolean> {
    if (this.#followers?.filter((each) => each.follows(bin)).length === 0) return false;
    if (this.#sessions?.includes(sessionOf(bin) ?? '') === false) return false;
    if (!this.#commands || this.#commands.includes(String(header.commandCode))) return true;
    const { request, answer } = await commandNames(header, this.chosen);
    return this.#commands.includes(request.toUpperCase()) || this.#commands.includes(answer.toUpperCase());
  }

  wantsResult(answer: CapturedMessage): boolean {
    if (!this.#results) return true;
    const result = resultOf(answer);
    return this.#results.some((test) => test(result));
  }
}
