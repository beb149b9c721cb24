import type { Dictionary } from '../dictionary.js';
import { advertisementOf } from './advertisement.js';
import { GeneralDecoder } from './general-decoder.js';
import type { Origin } from './origin.js';
import type { Context, KnownAvp } from './schema.js';
import { AvpCode, AvpCursor } from './wire.js';
import { baseAvp, int32Data, Writer } from './writer.js';

/** The encoded AVPs that name a dictionary's application, by code. */
export function applicationAvps(dictionary: Dictionary): ReadonlyMap<number, Buffer> {
  const { kind, vendorId = dictionary.vendor?.id ?? 0 } = advertisementOf(dictionary);
  const id = int32Data(dictionary.id ?? 0);
  const auth = baseAvp(AvpCode.authApplicationId, id);
  const acct = baseAvp(AvpCode.acctApplicationId, id);
  const members = Buffer.concat([
    baseAvp(AvpCode.vendorId, int32Data(vendorId)),
    kind === 'auth' ? auth : acct,
  ]);
  return new Map([
    [AvpCode.authApplicationId, auth],
    [AvpCode.acctApplicationId, acct],
    [AvpCode.vendorSpecificApplicationId, baseAvp(AvpCode.vendorSpecificApplicationId, members)],
  ]);
}

export function originAvp(origin: Origin | undefined, code: number): Buffer | undefined {
  if (code === AvpCode.originHost) return origin?.hostAvp;
  return code === AvpCode.originRealm ? origin?.realmAvp : undefined;
}

/** Takes AVPs from a request for its answer, leaving out any that would make the answer malformed. */
export class Echo {
  constructor(
    private readonly context: Context,
    private readonly request: Buffer,
    /** Whether the request decoded without errors, so that its AVPs need no second look. */
    private readonly trusted: boolean,
  ) {}

  /** RFC 6733 6.2: an answer has the request's Session-Id and every Proxy-Info, in order. */
  base(code: number, room = Infinity): Buffer | undefined {
    if (code !== AvpCode.sessionId && code !== AvpCode.proxyInfo) return undefined;
    const avp = this.context.avpAt({ code, flags: 0 });
    return avp && this.copies(avp, code === AvpCode.sessionId ? 1 : Infinity, room, false);
  }

  /** The first valid occurrence of any AVP. */
  first(avp: KnownAvp, room: number): Buffer | undefined {
    return this.copies(avp, 1, room, this.context.options.strictMbit !== false);
  }

  private copies(avp: KnownAvp, most: number, room: number, policed: boolean): Buffer | undefined {
    const { context, request } = this;
    const cursor = new AvpCursor(request);
    let writer: Writer | undefined;
    let count = 0;
    for (let left = context.options.maxAvps; left > 0 && count < most && cursor.next(); left--) {
      if (cursor.code !== avp.code || cursor.vendorId !== avp.vendorId) continue;
      if ((writer?.length ?? 0) + cursor.end - cursor.start + 3 > room) break;
      if (!this.trusted && !this.isValid(cursor, avp, policed)) continue;
      writer ??= new Writer();
      // RFC 6733 4.1: the flags are for the sender to get right, whatever came.
      writer.avp(avp, request.subarray(cursor.dataStart, cursor.end));
      count++;
    }
    return writer?.finish();
  }

  private isValid(cursor: AvpCursor, avp: KnownAvp, policed: boolean): boolean {
    const decoder = new GeneralDecoder(this.context);
    decoder.readData(cursor, avp, policed);
    return decoder.errors.length === 0;
  }
}
