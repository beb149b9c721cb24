import { DiameterError } from 'diameter-actors';
import { CALLBACK_TIMEOUT } from './host.js';
import { SECRETS } from './wiretap.js';

const NEVER_SENT = ['no_connection', 'encode', 'overload', 'stopped'];
const CODES = [...NEVER_SENT, 'timeout', 'failover', 'cancel', 'failure'];

/** A client's CCR or a server's RAR, and all that became of it. */
export class Call {
  endings = 0;
  errorAnswers = 0;
  /** One more for each `retry()` from `handleError`, which may start the timeout afresh. */
  timeouts = 1;
  /** The hosts whose handlers it reached, once for each time. */
  servedBy = [];
  outcome = undefined;
  #servedAsNew = 0;
  #endToEndId;

  /** `to` is its Destination-Host, if it has one, and `work` the milliseconds that its handler takes. */
  constructor(world, from, { to, work = 0, ...options }) {
    Object.assign(this, { world, from, to, work, id: world.calls.length });
    world.calls.push(this);
    /** The runs of services that had had `to` as a peer when the call was made. */
    this.knewDestination = new Set(
      world.hosts.map(({ witness }) => witness.met).filter((met) => met.has(to?.host)),
    );
    world.note(`call ${this.id} from ${from.name} for ${to?.name ?? 'any server'}`);
    this.settled = this.#make(options);
  }

  expect(holds, fault) {
    this.world.expect(holds, `call ${this.id} ${fault}`);
  }

  served(host, { endToEndId, isRetransmitted }) {
    this.world.note(`call ${this.id} served by ${host.name}`);
    this.servedBy.push(host);
    this.#endToEndId ??= endToEndId;
    if (!isRetransmitted) this.#servedAsNew++;
    this.expect(this.#endToEndId === endToEndId, 'changed its End-to-End Identifier');
    // Only an error answer can make a router or `handleAnswer` send it as a new request.
    this.expect(this.#servedAsNew <= 1 + this.errorAnswers, 'was sent again without the T flag');
  }

  checkAtEnd() {
    const { outcome, servedBy } = this;
    this.expect(outcome !== undefined, 'never settled');
    this.expect(
      servedBy.length === 0 || !NEVER_SENT.includes(outcome),
      `was served, yet failed with ${outcome}`,
    );
  }

  async #make(options) {
    const { world, from, id } = this;
    const sessionId = `${from.host};${id}`;
    const running = () => world.clock.now() - from.clock.lost;
    const began = running();
    const [command, avps] = this.#request();
    try {
      const request = { 'Session-Id': sessionId, 'Destination-Host': this.to?.host, ...avps };
      const { name, msg } = await from.service.call('app', command, request, { ...options, extra: this });
      const own = msg['Session-Id'] === sessionId && (name !== 'CCA' || msg['CC-Request-Number'] === id);
      this.expect(own, `got the answer to ${msg['Session-Id']}`);
      this.outcome = msg['Result-Code'];
    } catch (error) {
      this.expect(error instanceof DiameterError && CODES.includes(error.code), `threw ${error.stack}`);
      this.outcome = error.code;
    }
    world.note(`call ${id} ${this.outcome}`);
    this.expect(
      running() - began <= this.timeouts * (options.timeout + CALLBACK_TIMEOUT),
      'outlived its timeout',
    );
  }

  #request() {
    if (this.from.role === 'server')
      return ['RAR', { 'Destination-Realm': this.to.realm, 'Re-Auth-Request-Type': 0 }];
    const avps = {
      'Destination-Realm': 'servers.example',
      'Service-Context-Id': 'simulation',
      'CC-Request-Type': 1,
      'CC-Request-Number': this.id,
      'User-Name': SECRETS.client,
      'Subscription-Id': [{ 'Subscription-Id-Type': 4, 'Subscription-Id-Data': SECRETS.relay }],
    };
    return ['CCR', avps];
  }
}
