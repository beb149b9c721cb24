/** Gx sessions between the clients and the servers, which share a store, and all that became of them. */
import { DiameterError } from 'diameter-actors';
import gx from 'diameter-actors/dictionaries/gx';
import { creditControlClient, creditControlServer, memoryStore } from 'diameter-actors/sessions';
import { faultyStore } from './faulty-store.js';

const SCOPE = 'simulation';
const IDLE_TIMEOUT = 3000;
const LOCK_TIMEOUT = 900;
const FIRST = { 'Destination-Realm': 'servers.example' };

export class Sessions {
  /**
   * One for each run of `initial`. A copy of the first request can open its id again after the session has gone, so
   * what must hold is checked for each life. `confirmed` has the numbers of the requests that the client saw succeed.
   */
  lives = [];
  /** The sessions that `open` has given to a client. */
  opened = [];
  #running = 0;
  #records = memoryStore();

  constructor(world) {
    this.world = world;
    this.store = faultyStore(world, this.#records);
  }

  /** For one run of a host's service. */
  applicationOf(host) {
    return host.role === 'server' ? this.#server(host) : this.#client(host);
  }

  /** A client runs a session, which it may leave open. */
  async run({ gx: client }) {
    const { dice, trouble } = this.world;
    const session = await this.#attempt(() => client.open(FIRST));
    if (!session || !this.#confirm(session, session.answer)) return;
    for (let left = dice.below(4); left > 0 && trouble.on; left--) {
      await this.world.sleep(dice.pick([0, 100, 700]));
      this.#confirm(session, await this.#attempt(() => session.update()));
    }
    if (!dice.oneIn(4)) this.#confirm(session, await this.#attempt(() => session.terminate()));
  }

  /** A server reauthorizes or aborts a recent session, whichever server has served it. */
  async push({ gx: server }) {
    const { dice } = this.world;
    const life = dice.pick(this.lives.slice(-3));
    const method = dice.pick(['reauthorize', 'abort']);
    if (life) await this.#attempt(() => server[method](life.id, {}, { timeout: 1000 }));
  }

  /** With no faults, a session passes through both servers' hands, and ends once. */
  async drill() {
    const { clients, servers, dice, clock } = this.world;
    const session = await clock.run(this.#attempt(() => dice.pick(clients).gx.open(FIRST)));
    if (!session || !this.#confirm(session, session.answer))
      return this.world.expect(false, 'no session could be opened after healing');
    const life = this.lives.findLast(({ id }) => id === session.id);
    const steps = [
      ...servers.map((host) => () => host.gx.reauthorize(session.id)),
      () => session.update(),
      () => session.terminate(),
    ];
    for (const step of steps) {
      const code = (await clock.run(this.#attempt(step)))?.msg['Result-Code'];
      this.world.expect(code === 2001, `session ${session.id} got ${code} after healing`);
    }
    await clock.advance();
    const ends = life.endings.map(({ reason, counted }) => `${reason} ${counted}`).join('; ');
    this.world.expect(
      ends === 'terminated 0,1,2',
      `session ${session.id} ended with "${ends}" after healing`,
    );
  }

  /** Waits until every deadline has passed. */
  async checkAllEnd() {
    const { world } = this;
    const left = () => this.#records.count(SCOPE).records + this.#running;
    for (let waited = 0; waited < 4 * IDLE_TIMEOUT && left() > 0; waited += 1000)
      await world.clock.advance(1000);
    world.expect(left() === 0, `${left()} session records or requests were left`);
    for (const { id, confirmed, endings } of this.lives) {
      const expect = (holds, fault) => world.expect(holds, `session ${id} ${fault}`);
      const counted = endings[0]?.counted ?? [];
      // A fault may have `ended` run again, but never with anything different.
      expect(new Set(endings.map((each) => JSON.stringify(each))).size <= 1, 'ended in two ways');
      expect(confirmed.length === 0 || endings.length > 0, 'never ended');
      expect(new Set(counted).size === counted.length, `counted a request twice: ${counted}`);
      expect(
        confirmed.every((number) => counted.includes(number)),
        `confirmed ${confirmed}, but counted ${counted}`,
      );
    }
  }

  checkAfterStop() {
    for (const { id, state } of this.opened)
      this.world.expect(state.endings === 1, `session ${id} ended ${state.endings} times at its client`);
  }

  async #attempt(request) {
    this.#running++;
    try {
      return await request();
    } catch (error) {
      this.world.expect(error instanceof DiameterError, `a session's request threw ${error.stack}`);
      this.world.note(`a session's request failed with ${error.code}`);
    } finally {
      this.#running--;
    }
  }

  /** Gives whether the session goes on. */
  #confirm(session, answer) {
    const { msg } = answer ?? {};
    if (!session.reason && !this.opened.includes(session)) this.opened.push(session);
    this.world.note(`session ${session.id} got ${msg?.['Result-Code']} for ${msg?.['CC-Request-Number']}`);
    if (msg?.['Result-Code'] === 2001) {
      const life = this.lives[msg['Error-Message']];
      this.world.expect(life.id === session.id, `session ${session.id} got the answer to ${life.id}`);
      life.confirmed.push(msg['CC-Request-Number']);
    }
    return !session.reason;
  }

  #server({ name }) {
    const { world, lives } = this;
    const count = ({ msg }, { id, state }) =>
      world.erratic(() => {
        state.life ??= lives.push({ id, confirmed: [], endings: [] }) - 1;
        state.counted.push(msg['CC-Request-Number']);
        world.note(`session ${id} counted ${state.counted} at ${name}`);
        return { 'Error-Message': String(state.life) };
      });
    return creditControlServer({
      dictionary: gx,
      store: this.store,
      scope: SCOPE,
      idleTimeout: IDLE_TIMEOUT,
      duplicateWindow: 2000,
      abortTimeout: 2000,
      lockTimeout: LOCK_TIMEOUT,
      storeTimeout: 300,
      state: { counted: [] },
      initial: count,
      update: count,
      termination: count,
      ended({ id, key, state }, reason) {
        world.note(`session ${id} ${reason} at ${name}`);
        lives[state.life].endings.push({ key, reason, counted: state.counted });
        return world.erratic(() => {});
      },
    });
  }

  #client({ name }) {
    const { dice, erratic, sometimes } = this.world;
    return creditControlClient({
      dictionary: gx,
      tx: 1000,
      timeout: 2000,
      failover: !dice.oneIn(4),
      failureHandling: dice.pick(['terminate', 'continue', 'retry-and-terminate']),
      state: { endings: 0 },
      reauthorize: sometimes(() => erratic(() => {})),
      aborted: sometimes(() => erratic(() => {})),
      ended: ({ id, state }, reason) => {
        this.world.note(`session ${id} ${reason} at ${name}`);
        state.endings++;
      },
    });
  }
}
