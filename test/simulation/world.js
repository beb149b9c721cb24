import { DiameterError, discard } from 'diameter-actors';
import { VirtualClock } from 'diameter-actors/testing';
import { chance } from './chance.js';
import { CALLBACK_TIMEOUT, Host } from './host.js';

const NEVER_SENT = ['no_connection', 'encode', 'overload', 'stopped'];
const CODES = [...NEVER_SENT, 'timeout', 'failover', 'cancel', 'failure'];

/** Two clients, two relays and two servers, and the record of every call between them. */
export class World {
  clock = new VirtualClock();
  ends = new Set();
  trouble = { on: true };
  calls = [];
  history = [];
  violations = [];
  sleeping = new Set();

  constructor(seed) {
    this.dice = chance(seed);
    // Low enough, now and then, for supervisors to give up.
    this.intensity = this.dice.pick([0, 1, 100, 100, 100]);
    this.callbackFaultRate = this.dice.pick([0, 0.02, 0.2]);
    const pair = (role) => [1, 2].map((number) => new Host(this, role, number));
    [this.clients, this.relays, this.servers] = ['client', 'relay', 'server'].map(pair);
    this.hosts = [...this.servers, ...this.relays, ...this.clients];
    for (const client of this.clients) client.upstream = this.relays;
    // The relays also dial each other, so that they hold elections.
    for (const relay of this.relays)
      relay.upstream = [...this.servers, this.relays.find((other) => other !== relay)];
  }

  note(what) {
    this.history.push(`${this.clock.now()} ${what}`);
  }

  expect(holds, otherwise) {
    if (!holds) this.violations.push(`At ${this.clock.now()} ms: ${otherwise}`);
  }

  /** Runs a callback's work now or later, or, in times of trouble, fails instead. */
  erratic = (work) => {
    const { dice } = this;
    if (!this.trouble.on || dice.random() >= this.callbackFaultRate)
      return dice.oneIn(4) ? Promise.resolve().then(work) : work();
    const fault = dice.pick(['throw', 'reject', 'hang', 'slow', 'slow']);
    if (fault === 'throw') throw new Error('Injected');
    if (fault === 'reject') return Promise.reject(new Error('Injected'));
    return new Promise((resolve) => {
      if (fault === 'slow') this.sleeping.add(this.clock.setTimer(() => resolve(work()), dice.below(2000)));
    });
  };

  retrying(call, action) {
    call.retries++;
    return action;
  }

  serve({ header, msg }) {
    const call = this.calls[msg['CC-Request-Number']];
    call.endToEndId ??= header.endToEndId;
    call.served++;
    if (!header.isRetransmitted) call.servedAsNew++;
    this.expect(call.endToEndId === header.endToEndId, `call ${call.id} changed its End-to-End Identifier`);
    this.expect(call.servedAsNew <= 1 + call.retries, `call ${call.id} was sent again without the T flag`);
    if (this.trouble.on && this.dice.oneIn(30)) return discard();
    return this.erratic(() => ({ 'Result-Code': 2001, 'CC-Request-Type': 1, 'CC-Request-Number': call.id }));
  }

  call(client, timeout, signal) {
    const call = {
      id: this.calls.length,
      endings: 0,
      retries: 0,
      served: 0,
      servedAsNew: 0,
      outcome: undefined,
    };
    const deadline = this.clock.now() + timeout + CALLBACK_TIMEOUT;
    const sessionId = `${client.host};${call.id}`;
    const request = {
      'Session-Id': sessionId,
      'Destination-Realm': 'servers.example',
      'Service-Context-Id': 'simulation',
      'CC-Request-Type': 1,
      'CC-Request-Number': call.id,
    };
    const settle = (outcome) => {
      call.outcome = outcome;
      this.note(`call ${call.id} ${outcome}`);
      this.expect(this.clock.now() <= deadline, `call ${call.id} outlived its timeout`);
      return outcome;
    };
    const answered = ({ name, msg }) => {
      const own = msg['Session-Id'] === sessionId && (name !== 'CCA' || msg['CC-Request-Number'] === call.id);
      this.expect(own, `call ${call.id} got the answer to ${msg['Session-Id']}`);
      return settle(msg['Result-Code']);
    };
    const failed = (error) => {
      this.expect(
        error instanceof DiameterError && CODES.includes(error.code),
        `call ${call.id} threw ${error.stack}`,
      );
      return settle(error.code);
    };
    this.calls.push(call);
    return client.service
      .call('app', 'CCR', request, { timeout, signal, extra: call })
      .then(answered, failed);
  }

  checkCalls() {
    for (const { id, outcome, served } of this.calls) {
      this.expect(outcome !== undefined, `call ${id} never settled`);
      this.expect(
        served === 0 || !NEVER_SENT.includes(outcome),
        `call ${id} was served, yet failed with ${outcome}`,
      );
    }
  }
}
