/** The requests that a server sends: RAR and ASR. No lock is held while they are out, since the client's next request may come first. */
import { DiameterError, messageOf } from '../../../dictionaries/error.js';
import { identityKey } from '../../model/identity.js';
import { isProtocolError } from '../../model/wire.js';
import { quote } from '../../util/log.js';
import type { Answer } from '../application.js';
import { type Avps, allows, Code, isSuccess, RELEASE_CAUSE, resultIn, rulesOf, textIn } from '../avps.js';
import type { ServerEvent } from './machines.js';
import type { ServerRecord } from './record.js';
import { type ServerParts, SessionTurn } from './session-turn.js';
import type { PushOptions } from './settings.js';
import type { Task } from './task.js';

const RESEND_INTERVAL = 5000;
const AUTHORIZE_ONLY = 0;
const UNSPECIFIED_REASON = 0;

/** Gives the record as it was, if the machine had an action for the event. */
class EventTurn extends SessionTurn<ServerRecord | DiameterError | undefined> {
  constructor(
    server: ServerParts,
    id: string,
    private readonly event: ServerEvent,
  ) {
    super(server, id);
  }

  *run(): Task {
    const { slot, event } = this;
    for (;;) {
      yield* slot.read();
      yield* this.catchUp(undefined);
      const { record } = slot;
      if (!record) return this.settle(undefined);
      const acts = this.step(event).actions.length > 0;
      if (yield* this.follow(record, event)) return this.settle(acts ? record : undefined);
      yield* slot.backOff();
    }
  }

  protected failed(cause: unknown): DiameterError {
    return new DiameterError('failure', `The session could not be read or saved: ${messageOf(cause)}`, {
      cause,
    });
  }
}

async function begin(server: ServerParts, id: string, event: 'reauthorize' | 'abort'): Promise<ServerRecord> {
  // One of the session's own handlers may be the caller, and must get to its first wait.
  await undefined;
  server.running();
  const record = await server.turns.take(id, new EventTurn(server, id, event));
  if (record instanceof DiameterError) throw record;
  if (!record) throw new DiameterError('invalid_option', `No session ${quote(id)} is open`);
  return record;
}

/** The caller has its outcome whether or not this can be saved, and the session still has its deadline. */
async function conclude(server: ServerParts, id: string, event: ServerEvent): Promise<void> {
  const parent = server.livingParent;
  const err = await server.turns.take(id, new EventTurn(server, id, event));
  // A turn also fails when the sessions' actor is down, which is no fault of the store even if it has restarted since.
  if (err instanceof DiameterError && parent && parent === server.livingParent) server.storeFailed(err);
}

function send(
  server: ServerParts,
  name: string,
  id: string,
  { client }: ServerRecord,
  avps: Avps,
  options: PushOptions,
): Promise<Answer> {
  const msg: Avps = {
    ...avps,
    'Session-Id': id,
    'Destination-Host': client.host,
    'Destination-Realm': client.realm,
  };
  if (allows(server.dictionary, name, 'Re-Auth-Request-Type')) msg['Re-Auth-Request-Type'] ??= AUTHORIZE_ONLY;
  return server.call({ name, msg }, { ...options, filter: server.agents.towards(client.host, client.via) });
}

/** The client's verdict. An agent's, or that of a host that an agent chose in its place, is none. */
function verdictIn({ msg }: Answer, { client }: ServerRecord): number | undefined {
  const code = resultIn(msg) ?? Code.SUCCESS;
  const isFromClient = identityKey(textIn(msg, 'Origin-Host') ?? '') === identityKey(client.host);
  return isFromClient && !isProtocolError(code) ? code : undefined;
}

export async function reauthorize(
  server: ServerParts,
  id: string,
  avps: Avps,
  options: PushOptions,
): Promise<Answer> {
  const record = await begin(server, id, 'reauthorize');
  let event: ServerEvent = 'rarNotSent';
  try {
    const answer = await send(server, 'RAR', id, record, avps, options);
    const code = verdictIn(answer, record);
    if (code === Code.UNKNOWN_SESSION_ID) event = 'unknownToClient';
    else if (code) event = isSuccess(code) || !server.settings.endOnRefusal ? 'raaSucceeded' : 'raaFailed';
    return answer;
  } finally {
    await conclude(server, id, event);
  }
}

/** Settles with the first attempt. If that does not reach the client, more follow for as long as the session lasts. */
export async function abort(
  server: ServerParts,
  id: string,
  avps: Avps,
  options: PushOptions,
  isResend = false,
): Promise<Answer> {
  const record = await begin(server, id, 'abort');
  let code: number | undefined;
  try {
    const answer = await (rulesOf(server.dictionary, 'ASR')
      ? send(server, 'ASR', id, record, avps, options)
      : send(server, 'RAR', id, record, { [RELEASE_CAUSE]: UNSPECIFIED_REASON, ...avps }, options));
    code = verdictIn(answer, record);
    return answer;
  } finally {
    if (code)
      await conclude(server, id, code === Code.UNKNOWN_SESSION_ID ? 'unknownToClient' : 'asaReceived');
    else if (isResend || record.status !== 'discon') {
      // Nobody waits for a later attempt. If none succeeds, `abortTimeout` ends the session, and these with it.
      server.after(
        RESEND_INTERVAL,
        () => void abort(server, id, avps, { timeout: options.timeout }, true).catch(() => {}),
      );
    }
  }
}
