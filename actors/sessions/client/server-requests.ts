/** Handing an RAR or an ASR to its session, and answering it. */
import type { Packet } from '../../../dictionaries/packet.js';
import { Reply } from '../../model/actions.js';
import { type Awaitable, isThenable } from '../../util/awaitable.js';
import { isPlainObject } from '../../util/snapshot.js';
import { type Avps, allows, Code, isSuccess, RELEASE_CAUSE, resultIn, textIn } from '../avps.js';
import { Cause, type ClientParts, type Session } from './session.js';

type Request = Packet<string, Avps>;

/** An RAR with one of these is for part of a session, which the update that is out may not cover (RFC 8506 5.5). */
const PARTS = ['Rating-Group', 'Service-Identifier', 'G-S-U-Pool-Identifier'];

const withResult = (code: number): Avps => ({ 'Result-Code': code });

export function handleServerRequest(client: ClientParts, request: Request): Awaitable<Avps | Reply<Avps>> {
  const { msg } = request;
  const session = client.sessions.get(textIn(msg, 'Session-Id') ?? '');
  const aborts = request.name === 'ASR' || msg[RELEASE_CAUSE] !== undefined;
  const actions = session?.fire(aborts ? 'asr' : 'rar') ?? [];
  if (!session || actions.length === 0) return withResult(Code.UNKNOWN_SESSION_ID);
  // The RARs of Gx and Rx bring rules and news, and ask for no request in return.
  const asksForUpdate =
    msg['Re-Auth-Request-Type'] !== undefined && !allows(client.dictionary, 'RAR', RELEASE_CAUSE);
  const hasNews = !aborts && (!asksForUpdate || PARTS.some((name) => msg[name] !== undefined));
  if (actions.includes('acknowledge') && (!hasNews || session.has('terminate')))
    return withResult(Code.SUCCESS);
  return new Handover(client, session, request, aborts, asksForUpdate && !aborts).run();
}

/**
 * The answer must precede the request that it promises. So the session's requests wait while the callback runs,
 * and the answer goes as soon as the callback either makes one or finishes.
 */
class Handover {
  private finished = false;
  private answered = false;
  private code: number = Code.SUCCESS;
  private requested = false;
  private onRequest: (() => void) | undefined = undefined;
  private readonly name: 'aborted' | 'reauthorize';

  constructor(
    private readonly client: ClientParts,
    private readonly session: Session,
    private readonly request: Request,
    private readonly aborts: boolean,
    private readonly asksForUpdate: boolean,
  ) {
    this.name = aborts ? 'aborted' : 'reauthorize';
  }

  private readonly hear = (): void => {
    this.requested = true;
    this.onRequest?.();
  };

  run(): Awaitable<Reply<Avps>> {
    const { client, session } = this;
    session.holds = [...(session.holds ?? []), this.hear];
    let result: unknown;
    try {
      result = client.options[this.name]?.(session, this.request);
    } catch (error) {
      result = this.failure(error);
    }
    if (!isThenable(result)) {
      this.finished = true;
      return this.answer(result);
    }
    const outcome = Promise.resolve(result).catch((error) => this.failure(error));
    return new Promise((resolve) => {
      const answer = (given?: unknown): void => {
        this.onRequest = undefined;
        resolve(this.answer(given));
      };
      this.onRequest = answer;
      if (this.requested) answer();
      void outcome.then((given) => {
        this.finished = true;
        if (this.onRequest) answer(given);
        else if (this.answered) this.followUp();
      });
    });
  }

  /** A session that the server wants ended is ended, even if the callback fails. */
  private failure(error: unknown): Avps | undefined {
    this.client.callbackFailed(this.name, error);
    return this.aborts ? undefined : withResult(Code.UNABLE_TO_COMPLY);
  }

  private answer(given: unknown): Reply<Avps> {
    const avps = isPlainObject(given) ? given : {};
    // RFC 8506 5.5: 2002 says that an update follows.
    const promisesUpdate = this.asksForUpdate && allows(this.client.dictionary, 'CCR', 'CC-Request-Type');
    const code = resultIn(avps);
    this.code = code ?? (promisesUpdate ? Code.LIMITED_SUCCESS : Code.SUCCESS);
    if (this.aborts && isSuccess(this.code)) this.comply();
    return new Reply(code === undefined ? { ...avps, ...withResult(this.code) } : avps, {
      eval: this.release,
    });
  }

  private readonly release = (): void => {
    const { session } = this;
    const others = session.holds?.filter((other) => other !== this.hear);
    session.holds = others?.length ? others : undefined;
    this.answered = true;
    if (this.finished) this.followUp();
    session.proceed();
  };

  private comply(): void {
    this.session.closing ??= { reason: 'aborted', cause: Cause.ADMINISTRATIVE };
    this.session.granted = false;
  }

  /** What the RFCs require after the answer, where the callback has not seen to it. */
  private followUp(): void {
    const { session, client } = this;
    if (session.reason) return;
    if (this.aborts) {
      if (isSuccess(this.code)) session.close('aborted', Cause.ADMINISTRATIVE);
    } else if (!isSuccess(this.code)) {
      if (client.options.endOnRefusal === false) return;
      if (session.fire('rarRefused').includes('disconnect')) session.finish('refused');
    } else if (this.asksForUpdate && !client.options.reauthorize && !session.has('terminate'))
      void session.requestUnasked('update');
  }
}
