import { DiameterError } from '../error.js';
import { AvpCode } from './wire.js';
import { describe, textData } from './write-value.js';
import { baseAvp } from './writer.js';

/** An AVP of type DiameterIdentity, encoded and padded. */
export function identityAvp(code: number, name: string, identity: string): Buffer {
  const data = textData(identity);
  if (data?.length) return baseAvp(code, data);
  throw new DiameterError(
    'encode',
    `Cannot encode ${name}: expected a DiameterIdentity, got ${describe(identity)}`,
  );
}

/** A node's Origin-Host and Origin-Realm, encoded once for all its messages. */
export class Origin {
  readonly hostAvp: Buffer;
  readonly realmAvp: Buffer;

  constructor(
    readonly host: string,
    readonly realm: string,
  ) {
    this.hostAvp = identityAvp(AvpCode.originHost, 'Origin-Host', host);
    this.realmAvp = identityAvp(AvpCode.originRealm, 'Origin-Realm', realm);
  }
}
