import type { Received } from '../model/messages.js';
import { applicationOf, commandOf } from '../model/wire.js';
import { findUint32 } from '../model/wire-avps.js';
import type { Connection } from '../state/connection.js';
import { isInteger } from '../util/checks.js';

const DRMP = 301;
const CC_REQUEST_TYPE = 416;
const ACCOUNTING_RECORD_TYPE = 480;
/** Re-Auth, Abort-Session and Session-Termination. */
const SESSION_COMMANDS = [258, 274, 275];
/** RFC 7944 8. */
const DEFAULT_PRIORITY = 10;
const LOWEST_PRIORITY = 15;

/** Whether it updates or ends a session. Such a request reports usage that is already spent, or frees something. */
function continuesSession(bin: Buffer): boolean {
  const requestType = findUint32(bin, CC_REQUEST_TYPE);
  if (requestType !== undefined) return requestType === 2 || requestType === 3;
  const recordType = findUint32(bin, ACCOUNTING_RECORD_TYPE);
  return recordType === 3 || recordType === 4 || SESSION_COMMANDS.includes(commandOf(bin));
}

/** Puts one connection's requests in the order in which they are served. */
export class Priorities {
  private readonly trustsDrmp: boolean;

  constructor(private readonly connection: Connection) {
    const { service, transport, peer } = connection;
    this.trustsDrmp = service.overload.isIn(
      transport.settings.shedding.trustDrmp,
      peer,
      'shedding.trustDrmp',
    );
  }

  /** By priority, and within one priority new sessions come last. */
  rankOf(request: Received): number {
    const { defaultPriority = DEFAULT_PRIORITY } = this.connection.transport.settings.shedding;
    const priority = this.chosen(request) ?? this.marked(request.message) ?? defaultPriority;
    return 2 * priority + (continuesSession(request.message) ? 0 : 1);
  }

  private marked(bin: Buffer): number | undefined {
    const priority = this.trustsDrmp ? findUint32(bin, DRMP) : undefined;
    return priority !== undefined && priority <= LOWEST_PRIORITY ? priority : undefined;
  }

  private chosen({ message, transportData }: Received): number | undefined {
    const { connection } = this;
    const { priority } = connection.transport.settings.shedding;
    const application = priority && connection.applicationFor(applicationOf(message));
    if (!priority || !application) return undefined;
    try {
      const request = connection
        .codecOf(application)
        .decode(message, transportData, connection.tolerance?.compiled);
      const result = priority(request, connection.context);
      if (result === undefined || isInteger(result, 0, LOWEST_PRIORITY)) return result;
      // If it is a promise, its rejection must not go unhandled.
      Promise.resolve(result).catch(() => {});
      throw new TypeError('It must return an integer from 0 to 15, or nothing');
    } catch (err) {
      const fields = { callback: 'shedding.priority', peer: connection.peer.host, err };
      connection.service.log.error('A callback failed', fields);
      return undefined;
    }
  }
}
