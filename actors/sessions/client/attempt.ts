/** Sending a request once, and what became of it. */
import { resultCodeOf } from '../../../dictionaries/codec/index.js';
import { DiameterError, messageOf } from '../../../dictionaries/error.js';
import type { CallOptions } from '../../model/call-options.js';
import type { CallContext } from '../../model/callbacks.js';
import type { Peer } from '../../model/identity.js';
import type { Answer, OwnRequest, SessionApplication } from '../application.js';
import { Code, resultIn, textIn } from '../avps.js';

/** It is the call's `extra`, which is how `prepareRequest` finds it. */
export class Attempt {
  answer: Answer | undefined = undefined;
  error: DiameterError | undefined = undefined;
  /** The last peer that the request went to. Undefined if there was none. */
  peer: Peer | undefined = undefined;
  private endToEndId: number | undefined = undefined;

  constructor(readonly request: OwnRequest) {}

  /** As `prepareRequest` and `prepareRetransmit`. */
  static note(_request: unknown, { extra, peer, request }: CallContext): void {
    if (!(extra instanceof Attempt)) return;
    extra.peer = peer;
    extra.endToEndId = request.header.endToEndId;
  }

  /** Never rejects. */
  async make(application: SessionApplication, options: CallOptions): Promise<this> {
    try {
      this.answer = await application.call(this.request, { ...options, extra: this });
      const origin = textIn(this.answer.msg, 'Origin-Host');
      if (this.peer && origin) application.agents.note(this.peer, origin);
    } catch (cause) {
      this.error =
        cause instanceof DiameterError ? cause : new DiameterError('failure', messageOf(cause), { cause });
    }
    return this;
  }

  /** The result of an answer that decoded. Some 3GPP answers need have none, and then mean success. */
  get code(): number | undefined {
    return this.answer && (resultIn(this.answer.msg) ?? Code.SUCCESS);
  }

  /** The result of an answer that had errors. */
  get faultyCode(): number | undefined {
    const packet = this.error?.packet;
    return packet && (resultCodeOf(packet.bin) ?? Code.UNABLE_TO_COMPLY);
  }

  /** What stands for an attempt that is no longer waited for. A server may yet get its request. */
  abandoned(error: DiameterError): Attempt {
    const attempt = new Attempt({
      ...this.request,
      header: { endToEndId: this.endToEndId, isRetransmitted: true },
    });
    attempt.error = error;
    return attempt;
  }

  /** The request to send again. If a server may have had it, it is marked as a copy (RFC 6733 3). */
  again(msg = this.request.msg): OwnRequest {
    const { request, endToEndId, answer } = this;
    if (endToEndId === undefined) return { ...request, msg };
    // An agent also says 3002 when it loses a connection with the request pending.
    const isRetransmitted =
      !answer || this.code === Code.UNABLE_TO_DELIVER || request.header?.isRetransmitted === true;
    return { name: request.name, msg, header: { endToEndId, isRetransmitted } };
  }
}
