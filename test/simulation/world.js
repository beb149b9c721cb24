import { VirtualClock } from 'diameter-actors/testing';
import { Call } from './call.js';
import { chance } from './chance.js';
import { Host } from './host.js';
import { Sessions } from './sessions.js';

/** Two clients, two relays and two servers, and the record of every call between them. */
export class World {
  clock = new VirtualClock();
  ends = new Set();
  trouble = { on: true };
  calls = [];
  history = [];
  violations = [];
  sleeping = new Set();
  /** Starts and stops that have not settled. */
  operations = 0;

  constructor(seed) {
    this.dice = chance(seed);
    // Low enough, now and then, for supervisors to give up.
    this.intensity = this.dice.pick([0, 1, 100, 100, 100]);
    this.callbackFaultRate = this.dice.pick([0, 0.02, 0.2]);
    this.sessions = new Sessions(this);
    const pair = (role) => {
      const [one, two] = [1, 2].map((number) => new Host(this, role, number));
      [one.sibling, two.sibling] = [two, one];
      return [one, two];
    };
    [this.clients, this.relays, this.servers] = ['client', 'relay', 'server'].map(pair);
    this.hosts = [...this.servers, ...this.relays, ...this.clients];
    const direct = this.dice.oneIn(3) ? this.servers : [];
    for (const client of this.clients) client.upstream = [...this.relays, ...direct];
    // The relays also dial each other, so that they hold elections.
    for (const relay of this.relays) relay.upstream = [...this.servers, relay.sibling];
    for (const { name, settings } of this.hosts) this.note(`${name} has ${JSON.stringify(settings)}`);
  }

  note(what) {
    this.history.push(`${this.clock.now()} ${what}`);
  }

  expect(holds, otherwise) {
    if (holds) return;
    this.violations.push(`At ${this.clock.now()} ms: ${otherwise}`);
    this.note(`WRONG: ${otherwise}`);
  }

  /** Follows an operation that must settle, and must not fail. */
  watch(result) {
    this.operations++;
    return Promise.resolve(result)
      .catch((error) => this.expect(false, `an operation failed: ${error.stack}`))
      .then(() => this.operations--);
  }

  sleep(milliseconds) {
    return new Promise((resolve) => this.sleeping.add(this.clock.setTimer(resolve, milliseconds)));
  }

  sometimes = (callback) => (this.dice.oneIn(2) ? callback : undefined);

  /** Runs a callback's work now or later, or, in times of trouble, fails instead. */
  erratic = (work) => {
    const { dice } = this;
    if (!this.trouble.on || dice.random() >= this.callbackFaultRate)
      return dice.oneIn(4) ? Promise.resolve().then(work) : work();
    const fault = dice.pick(['throw', 'reject', 'hang', 'slow', 'slow']);
    if (fault === 'throw') throw new Error('Injected');
    if (fault === 'reject') return Promise.reject(new Error('Injected'));
    return fault === 'slow' ? this.sleep(dice.below(2000)).then(work) : new Promise(() => {});
  };

  /** None once the faults have stopped, since it may have a slow request served twice. */
  attemptTimeout() {
    return this.trouble.on ? this.dice.pick([undefined, undefined, 50, 700]) : undefined;
  }

  /** A server's call is for one client. A client's is for one server, or for any. */
  call(from, options) {
    const { dice, clients, servers } = this;
    const to = dice.pick(from.role === 'server' ? clients : [...servers, undefined, undefined]);
    return new Call(this, from, { to, attemptTimeout: this.attemptTimeout(), ...options });
  }

  callOf(msg) {
    return this.calls[msg['Session-Id'].split(';')[1]];
  }
}
