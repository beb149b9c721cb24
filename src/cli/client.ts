/** The connections that `send`, `load` and `replay` make. */
import { pino } from 'pino';
import { DiameterError } from '../../dictionaries/error.js';
import relay from '../../dictionaries/generated/relay.js';
import {
  createDiameter,
  type Dictionary,
  type Packet,
  type Peer,
  type Service,
  type ServiceEvent,
  type ServiceOptions,
} from '../index.js';
import { CommandError, duration, Exit, type Flags } from './command.js';
import { TRANSPORT_HELP, TRANSPORT_OPTIONS, transportTo } from './peer-address.js';
import { avpsOf, type RequestFile } from './request-file.js';
import { DICTIONARY_HELP, DICTIONARY_OPTIONS } from './vocabulary.js';

export const CLIENT_OPTIONS = {
  ...DICTIONARY_OPTIONS,
  ...TRANSPORT_OPTIONS,
  'origin-host': { type: 'string' },
  'origin-realm': { type: 'string' },
  'destination-host': { type: 'string' },
  'destination-realm': { type: 'string' },
  timeout: { type: 'string', short: 't' },
  json: { type: 'boolean' },
} as const;

export const CLIENT_HELP = `${DICTIONARY_HELP}
      --origin-host NAME    who we are (default: the request's, or cli.localdomain)
      --origin-realm NAME   our realm (default: the request's, or the rest of our name)
      --destination-realm NAME, --destination-host NAME
                            where requests say that they go, as when the peer is an agent
  -t, --timeout TIME        for connecting, and for each answer (default 5s)
      --json                print JSON
${TRANSPORT_HELP}`;

export type ClientFlags = Flags<typeof CLIENT_OPTIONS>;

/** An open connection. */
export interface Client {
  readonly cea: Packet | undefined;
  /** Aborted when the connection goes down. */
  readonly lost: AbortSignal;
  /** Sends the request once. Rejects with a `DiameterError` if there is no answer. */
  call(request: RequestFile): Promise<Packet>;
}

/** No connection was made. */
export class ConnectionFailure extends CommandError {
  constructor(
    message: string,
    readonly cea: Packet | undefined,
  ) {
    super(message, Exit.unreachable);
  }
}

const APPLICATION = 'application';
const INBAND_TLS = 1;

function textIn(request: RequestFile | undefined, name: string): string | undefined {
  const listed = request && [avpsOf(request.msg)].flat().find((avp) => 'value' in avp && avp.name === name);
  const value = request?.msg[name] ?? (listed && 'value' in listed ? listed.value : undefined);
  return typeof value === 'string' ? value : undefined;
}

/** Who we are: as the flags say, or else as the request does. */
export function identityFrom(
  flags: ClientFlags,
  inRequest: (name: 'Origin-Host' | 'Origin-Realm') => string | undefined,
) {
  const host = flags['origin-host'] ?? inRequest('Origin-Host') ?? 'cli.localdomain';
  const realm = flags['origin-realm'] ?? inRequest('Origin-Realm') ?? host.slice(host.indexOf('.') + 1);
  return { 'Origin-Host': host, 'Origin-Realm': realm };
}

function callerOf({ service, peer, options }: Connection, flags: ClientFlags): Client['call'] {
  const destination = Object.entries({
    'Destination-Host': flags['destination-host'],
    'Destination-Realm': flags['destination-realm'],
  }).flatMap(([name, value]) => (value === undefined ? [] : [{ name, value }]));
  const known = new Map([
    ['Origin-Host', peer.local['Origin-Host']],
    ['Origin-Realm', peer.local['Origin-Realm']],
    ['Destination-Host', peer.host],
    ['Destination-Realm', peer.realm],
  ]);
  return ({ name, header, msg: given, blanks }) => {
    if (name === undefined) {
      const kept = avpsOf(given).filter(
        (avp) => !destination.some(({ name }) => 'name' in avp && avp.name === name),
      );
      const avps = [...kept, ...destination].map((avp) =>
        'value' in avp && avp.name.startsWith('Origin-')
          ? { ...avp, value: known.get(avp.name) ?? avp.value }
          : avp,
      );
      return service.call(APPLICATION, { header, avps }, options);
    }
    const msg = { ...given };
    for (const avp of blanks) msg[avp] = known.get(avp) ?? service.sessionId();
    for (const avp of ['Origin-Host', 'Origin-Realm']) msg[avp] &&= known.get(avp);
    for (const { name: avp, value } of destination) msg[avp] = value;
    return service.call(APPLICATION, { name, header, msg }, options);
  };
}

/** A service with its one connection. */
export interface Connection {
  readonly service: Service;
  readonly peer: Peer;
  readonly cea: Packet | undefined;
  /** For each call. */
  readonly options: { readonly timeout: number; readonly peer: Peer };
  /** Aborts `lost` if that is why a call failed, and throws again. After a DPR, calls fail before the peer is down. */
  onFailure(error: unknown): never;
}

interface ClientOptions extends Pick<ServiceOptions, 'capabilities'> {
  applications: Record<string, { dictionary: Dictionary }>;
  strictArities?: boolean;
}

/** Makes connections to one address. */
export interface Dialler {
  /** Aborted when any connection goes down. */
  readonly lost: AbortSignal;
  /** Rejects with a `ConnectionFailure`. */
  connect(name: string, options: ClientOptions): Promise<Connection>;
}

export const connectionLost = (address: string): CommandError =>
  new CommandError(`the connection to ${address} was lost`, Exit.unreachable);

/** Does `work`, and ends each connection that it made with a DPR. */
export async function withDialler<T>(
  address: string,
  flags: ClientFlags,
  work: (dialler: Dialler) => Promise<T>,
): Promise<T> {
  const timeout = duration('timeout', flags.timeout) ?? 5000;
  const transport = await transportTo(address, flags);
  const diameter = createDiameter({ logger: pino({ level: 'silent' }) });
  const lost = new AbortController();

  function onFailure(error: unknown): never {
    if (error instanceof DiameterError && error.code === 'no_connection') lost.abort();
    throw error;
  }

  async function connect(name: string, options: ClientOptions): Promise<Connection> {
    const service = await diameter.startService(name, {
      ...options,
      capabilities: {
        ...options.capabilities,
        'Inband-Security-Id': flags['inband-tls'] ? [INBAND_TLS] : [],
      },
      capxTimeout: timeout,
    });
    const outcome = new Promise<Extract<ServiceEvent, { type: 'up' | 'closed' }>>((resolve) => {
      service.subscribe((event) => {
        if (event.type === 'up' || event.type === 'closed') resolve(event);
        else if (event.type === 'down') lost.abort();
      });
    });
    await service.addTransport({ connect: transport });
    const event = await outcome;
    if (event.type === 'up')
      return {
        service,
        peer: event.peer,
        cea: event.packet,
        options: { timeout, peer: event.peer },
        onFailure,
      };
    // Or it would dial again while the other connections are in use.
    await service.stop();
    const { reason } = event;
    throw new ConnectionFailure(
      `no connection to ${address}: ${reason.message}`,
      'packet' in reason ? reason.packet : undefined,
    );
  }

  try {
    return await work({ connect, lost: lost.signal });
  } catch (thrown) {
    const unanswered =
      thrown instanceof DiameterError &&
      ['timeout', 'failover', 'no_connection', 'failure'].includes(thrown.code);
    throw unanswered ? new CommandError(thrown.message, Exit.unreachable) : thrown;
  } finally {
    await diameter.stop();
  }
}

/** Connects, does `work`, and disconnects with a DPR. */
export function withClient<T>(
  {
    address,
    flags,
    request,
    dictionary,
  }: { address: string; flags: ClientFlags; request?: RequestFile; dictionary?: Dictionary },
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const wanted = request?.dictionary ?? dictionary;
  const options = { answerErrors: 'callback' } as const;
  // A relay has an application in common with every peer.
  const applications: Record<string, { dictionary: Dictionary }> = wanted?.id
    ? {}
    : { any: { dictionary: relay } };
  if (wanted?.id !== undefined) applications[APPLICATION] = { dictionary: wanted, ...options };
  return withDialler(address, flags, async ({ connect, lost }) => {
    const connection = await connect('cli', {
      capabilities: identityFrom(flags, (name) => textIn(request, name)),
      applications,
      strictArities: request?.strict ?? true,
    });
    return work({ cea: connection.cea, lost, call: callerOf(connection, flags) });
  });
}

/** RFC 6733 7.1.2. */
export const isSuccess = (resultCode: number | undefined): boolean =>
  resultCode !== undefined && resultCode >= 2000 && resultCode < 3000;
