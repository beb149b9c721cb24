/** The clients and applications of a capture, which must be known before capabilities are exchanged. */
import { type Advertisement, advertisementOf } from '../../../dictionaries/codec/index.js';
import { findText } from '../../../dictionaries/codec/scan.js';
import { AvpCode, AvpCursor, readHeader } from '../../../dictionaries/codec/wire.js';
import { type ClientFlags, identityFrom } from '../client.js';
import { CommandError } from '../command.js';
import { candidatesFor, type Reading, readMessage, type Vocabulary } from '../vocabulary.js';
import type { Exchange } from './exchanges.js';
import { avpsIn, findAvp } from './raw-avps.js';

const MOST_CLIENTS = 64;
const MOST_APPLICATIONS = 64;
const ACCOUNTING_COMMAND = 271;

export interface CapturedClient {
  readonly identity: { 'Origin-Host': string; 'Origin-Realm': string };
  /** How many requests it has of each. */
  readonly applications: Map<number, number>;
}

export interface CapturedApplication {
  readonly vocabulary: Vocabulary;
  readonly advertisement: Advertisement;
}

/** How to advertise an application that no dictionary has, from what one of its requests says. */
function advertisementIn(request: Buffer): Advertisement {
  const avps = avpsIn(request) ?? [];
  const group = findAvp(avps, AvpCode.vendorSpecificApplicationId)?.data ?? Buffer.alloc(0);
  const vendor = new AvpCursor(group, 0);
  const hasVendor = vendor.find(AvpCode.vendorId) && vendor.end - vendor.dataStart === 4;
  const vendorId = hasVendor ? group.readUInt32BE(vendor.dataStart) : undefined;
  const isAccounting =
    readHeader(request).commandCode === ACCOUNTING_COMMAND ||
    findAvp(avps, AvpCode.acctApplicationId) !== undefined ||
    new AvpCursor(group, 0).find(AvpCode.acctApplicationId);
  const supportedVendors = [vendorId, ...avps.map((avp) => avp.vendorId)].flatMap((each) => each || []);
  return { kind: isAccounting ? 'acct' : 'auth', vendorId, supportedVendors };
}

export class Cast {
  readonly applications = new Map<number, CapturedApplication>();
  readonly #clients = new Map<string, CapturedClient>();

  constructor(
    private readonly flags: ClientFlags,
    private readonly chosen: Vocabulary | undefined,
  ) {}

  get clients(): CapturedClient[] {
    return [...this.#clients.values()];
  }

  /** Whose connection carries the request. Clients beyond the limit use the first's connection and name. */
  clientOf({ client, request }: Pick<Exchange, 'client' | 'request'>): CapturedClient {
    const key = this.flags['origin-host'] ?? client;
    const known = this.#clients.get(key) ?? (this.#clients.size < MOST_CLIENTS ? undefined : this.clients[0]);
    if (known) return known;
    const identity = identityFrom(
      this.flags,
      (name) =>
        findText(request, name === 'Origin-Host' ? AvpCode.originHost : AvpCode.originRealm) || undefined,
    );
    const added = { identity, applications: new Map<number, number>() };
    this.#clients.set(key, added);
    return added;
  }

  async add(exchange: Exchange): Promise<void> {
    const id = exchange.header.applicationId;
    const { applications } = this.clientOf(exchange);
    applications.set(id, (applications.get(id) ?? 0) + 1);
    if (this.applications.has(id)) return;
    if (this.applications.size >= MOST_APPLICATIONS)
      throw new CommandError(
        `it has over ${MOST_APPLICATIONS} applications; choose requests with --client or --session`,
      );
    const { vocabulary } = await this.read(exchange.request);
    const { dictionary } = vocabulary;
    const advertisement =
      dictionary.id === id ? advertisementOf(dictionary) : advertisementIn(exchange.request);
    this.applications.set(id, { vocabulary, advertisement });
  }

  /** A capture has many applications, so `--dictionary` is for its own, and for those that none is bundled for. */
  read(bin: Buffer): Promise<Reading> {
    const { applicationId } = readHeader(bin);
    const isBundled = candidatesFor(applicationId).length > 1;
    return readMessage(
      bin,
      this.chosen?.dictionary.id === applicationId || !isBundled ? this.chosen : undefined,
    );
  }
}
