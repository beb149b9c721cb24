/** One set of TLS options, parsed once for all the connections that use it. */
import { constants, type X509Certificate } from 'node:crypto';
import { Socket } from 'node:net';
import tls from 'node:tls';
import { invalid } from '../util/checks.js';
import { listOf, overlay } from '../util/merge.js';
import { shielded } from './shielded.js';
import { attempt, crlsIn, type TlsOptions, type TlsUpdate, textOf } from './tls-options.js';
import { type CertificateId, certificatesIn, idOf, RevocationList } from './x509.js';

/** The peer actor times the handshake. Node's own limit, of two minutes, cannot be turned off. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** Something that peers accept only between two times, in milliseconds. */
export interface Validity {
  readonly what: string;
  readonly from: number;
  readonly until: number;
}

export const showName = (name: string | undefined): string =>
  name?.replaceAll('\n', ', ') ?? 'without a name';

const validityOf = ({ subject, validFrom, validTo }: X509Certificate): Validity => ({
  what: `Our TLS certificate ${showName(subject)}`,
  from: Date.parse(validFrom),
  until: Date.parse(validTo),
});

function shieldedSni(choose: TlsOptions['SNICallback']): TlsOptions['SNICallback'] {
  return choose && ((name, done) => shielded(() => choose(name, done), done));
}

export class TlsMaterial {
  readonly options: TlsOptions;
  /** What we present: for each key, its certificate and then those of its issuers. */
  readonly chains: readonly X509Certificate[][];
  private readonly lists: readonly RevocationList[];
  private madeContext: tls.SecureContext | undefined = undefined;
  private madeServer: tls.Server | undefined = undefined;

  /** `options` must have passed `checkTls`. */
  constructor(
    options: TlsOptions,
    private readonly path: string,
  ) {
    const crl = crlsIn(options);
    this.options = { ...options, crl };
    this.lists = attempt(`${path}.crl`, () => crl.map((each) => new RevocationList(each)));
    this.chains = [
      ...attempt(`${path}.cert`, () => listOf(options.cert).map((each) => certificatesIn(textOf(each)))),
      ...(options.pfx ? [this.presented()] : []),
    ];
  }

  /** For dialling. */
  get context(): tls.SecureContext {
    this.madeContext ??= tls.createSecureContext(this.options);
    return this.madeContext;
  }

  /** For accepting, since only a `tls.Server` verifies clients. It never listens. */
  get server(): tls.Server {
    const { SNICallback: choose, secureOptions = 0 } = this.options;
    this.madeServer ??= tls.createServer({
      ...overlay<TlsOptions>({ requestCert: true, rejectUnauthorized: true }, this.options),
      SNICallback: shieldedSni(choose),
      // A resumed session is not verified again, so it would outlive its certificate.
      secureOptions: secureOptions | constants.SSL_OP_NO_TICKET,
      handshakeTimeout: LONGEST_TIMEOUT,
    });
    return this.madeServer;
  }

  get validities(): Validity[] {
    return [...this.chains.flat().map(validityOf), ...this.listValidities()];
  }

  revokes(chain: readonly CertificateId[]): boolean {
    return this.lists.some((list) => chain.some((id) => list.revokes(id)));
  }

  /**
   * Refuses what parses but would fail every handshake. Only what changed is judged, so that an expired
   * certificate does not stand in the way of a new CRL.
   */
  checkUsable({ cert, pfx, ca, crl }: TlsUpdate): void {
    const leaves = cert || pfx ? this.chains.flatMap((chain) => chain.slice(0, 1)) : [];
    // OpenSSL's clock is the system's, whichever the node has.
    const now = Date.now();
    for (const { what, from, until } of [...leaves.map(validityOf), ...(crl ? this.listValidities() : [])]) {
      if (now > until) this.refuse(`${what} expired at ${new Date(until).toISOString()}`);
      if (now < from) this.refuse(`${what} is not valid until ${new Date(from).toISOString()}`);
    }
    if (ca || crl) this.checkIssuers();
  }

  private checkIssuers(): void {
    const { lists, options } = this;
    const authorities = attempt(`${this.path}.ca`, () =>
      listOf(options.ca).flatMap((each) => certificatesIn(textOf(each))),
    );
    const issuers = lists.map((list, index) => {
      const named = authorities.filter(({ raw }) => idOf(raw).subject === list.issuer);
      if (named.length > 0 && !named.some((each) => list.mayBeSignedBy(each)))
        this.refuse(`CRL ${index + 1} was not signed by the key of ${showName(named[0]?.subject)} in ca`);
      return named;
    });
    if (lists.length > 0 && authorities.length > 0 && issuers.flat().length === 0)
      this.refuse('No CRL is from an authority in ca, so every peer would be refused');
  }

  private refuse(why: string): never {
    return invalid(`${this.path} cannot be used: ${why}`);
  }

  private listValidities(): Validity[] {
    return this.lists.map(({ from, until }, index) => ({ what: `CRL ${index + 1} of crl`, from, until }));
  }

  /** Only a socket can tell which certificate a PFX holds. */
  private presented(): X509Certificate[] {
    const socket = new tls.TLSSocket(new Socket(), { secureContext: this.context });
    const certificate = socket.getX509Certificate();
    socket.destroy();
    return certificate ? [certificate] : [];
  }
}
