/** The connection that `send` and `load` make. */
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
} from '../index.js';
import { CommandError, duration, Exit, type Flags } from './command.js';
import { TLS_HELP, TLS_OPTIONS, transportTo } from './peer-address.js';
import { avpsOf, type RequestFile } from './request-file.js';
import { DICTIONARY_HELP, DICTIONARY_OPTIONS } from './vocabulary.js';

export const CLIENT_OPTIONS = {
  ...DICTIONARY_OPTIONS,
  ...TLS_OPTIONS,
  'origin-host': { type: 'string' },
  'origin-realm': { type: 'string' },
  timeout: { type: 'string', short: 't' },
  json: { type: 'boolean' },
} as const;

export const CLIENT_HELP = `${DICTIONARY_HELP}
      --origin-host NAME    who we are (default: the request's, or cli.localdomain)
      --origin-realm NAME   our realm (default: the request's, or the rest of our name)
  -t, --timeout TIME        for connecting, and for each answer (default 5s)
      --json                print JSON
${TLS_HELP}`;

type ClientFlags = Flags<typeof CLIENT_OPTIONS>;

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

function identityFrom(flags: ClientFlags, request: RequestFile | undefined) {
  const inRequest = (name: string): string | undefined => {
    const listed = request && [avpsOf(request.msg)].flat().find((avp) => 'value' in avp && avp.name === name);
    const value = request?.msg[name] ?? (listed && 'value' in listed ? listed.value : undefined);
    return typeof value === 'string' ? value : undefined;
  };
  const host = flags['origin-host'] ?? inRequest('Origin-Host') ?? 'cli.localdomain';
  const realm = flags['origin-realm'] ?? inRequest('Origin-Realm') ?? host.slice(host.indexOf('.') + 1);
  return { 'Origin-Host': host, 'Origin-Realm': realm };
}

function callerOf(service: Service, peer: Peer, timeout: number): Client['call'] {
  const known = new Map([
    ['Origin-Host', peer.local['Origin-Host']],
    ['Origin-Realm', peer.local['Origin-Realm']],
    ['Destination-Host', peer.host],
    ['Destination-Realm', peer.realm],
  ]);
  const options = { timeout, peer };
  return ({ name, header, msg: given, blanks }) => {
    if (name === undefined) {
      const avps = avpsOf(given).map((avp) =>
        'value' in avp && avp.name.startsWith('Origin-')
          ? { ...avp, value: known.get(avp.name) ?? avp.value }
          : avp,
      );
      return service.call(APPLICATION, { header, avps }, options);
    }
    const msg = { ...given };
    for (const avp of blanks) msg[avp] = known.get(avp) ?? service.sessionId();
    for (const avp of ['Origin-Host', 'Origin-Realm']) msg[avp] &&= known.get(avp);
    return service.call(APPLICATION, { name, header, msg }, options);
  };
}

/** Connects, does `work`, and disconnects with a DPR. */
export async function withClient<T>(
  {
    address,
    flags,
    request,
    dictionary,
  }: { address: string; flags: ClientFlags; request?: RequestFile; dictionary?: Dictionary },
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const timeout = duration('timeout', flags.timeout) ?? 5000;
  const transport = await transportTo(address, flags);
  const wanted = request?.dictionary ?? dictionary;
  const diameter = createDiameter({ logger: pino({ level: 'silent' }) });
  try {
    const options = { answerErrors: 'callback' } as const;
    // A relay has an application in common with every peer.
    const applications: Record<string, { dictionary: Dictionary }> = wanted?.id
      ? {}
      : { any: { dictionary: relay } };
    if (wanted?.id !== undefined) applications[APPLICATION] = { dictionary: wanted, ...options };
    const service = await diameter.startService('cli', {
      capabilities: {
        ...identityFrom(flags, request),
        'Inband-Security-Id': flags['inband-tls'] ? [INBAND_TLS] : [],
      },
      applications,
      capxTimeout: timeout,
      strictArities: request?.strict ?? true,
    });
    const lost = new AbortController();
    const outcome = new Promise<Extract<ServiceEvent, { type: 'up' | 'closed' }>>((resolve) => {
      service.subscribe((event) => {
        if (event.type === 'up' || event.type === 'closed') resolve(event);
        else if (event.type === 'down') lost.abort();
      });
    });
    await service.addTransport({ connect: transport });
    const event = await outcome;
    if (event.type === 'closed') {
      const { reason } = event;
      throw new ConnectionFailure(
        `no connection to ${address}: ${reason.message}`,
        'packet' in reason ? reason.packet : undefined,
      );
    }
    return await work({ cea: event.packet, lost: lost.signal, call: callerOf(service, event.peer, timeout) });
  } catch (thrown) {
    const unanswered =
      thrown instanceof DiameterError &&
      ['timeout', 'failover', 'no_connection', 'failure'].includes(thrown.code);
    throw unanswered ? new CommandError(thrown.message, Exit.unreachable) : thrown;
  } finally {
    await diameter.stop();
  }
}

/** RFC 6733 7.1.2. */
export const isSuccess = (resultCode: number | undefined): boolean =>
  resultCode !== undefined && resultCode >= 2000 && resultCode < 3000;
