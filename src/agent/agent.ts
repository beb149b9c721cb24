/** A running routing agent. It is a program on the library's public API, as a user's own would be. */
import { isDeepStrictEqual } from 'node:util';
import { createDiameter, type Diameter, type DiameterOptions, type Service } from '../index.js';
import { Connections } from './connections.js';
import { Discoveries } from './discoveries.js';
import { type Fault, quote, reasonOf } from './file/faults.js';
import { Monitor, showAddress } from './monitor.js';
import { loadPlan, type Plan } from './plan.js';
import { Routing } from './routing.js';
import type { OpenStore } from './sharing.js';

export interface AgentOptions extends Pick<DiameterOptions, 'logger'> {
  /** Hears what the agent does, a line at a time. A line may quote a peer. */
  say(line: string): void;
  /** Hears of what the file allows, but probably does not mean. */
  warn(warnings: readonly Fault[]): void;
}

/** These are settings of the node or the service, which cannot change while they run. */
const NEED_A_RESTART = [
  'host',
  'realm',
  'advertise',
  'tolerate',
  'connections',
  'overload',
  'shedding',
  'limits',
  'doic',
  'bindings',
  'store',
  'cluster',
  'monitor',
] as const;

/** The library's 30 s would leave an agent that starts just before its servers idle for that long. */
const CONNECT_TIMER = 2000;
/** As long as a relayed request may take by default. */
const DRAIN = 5000;
const SERVICE = 'agent';
const STAY_AWAY_TIMER = 300_000;

async function startService(
  diameter: Diameter,
  { file, capabilities, tolerate }: Plan,
  routing: Routing,
): Promise<Service> {
  const { watchdogTimer, capxTimeout, drain = DRAIN, severalPerHost } = file.connections ?? {};
  await diameter.startService(SERVICE, {
    capabilities: { 'Origin-Host': file.host, 'Origin-Realm': file.realm, ...capabilities },
    applications: { relay: routing.application },
    strictDestination: true,
    tolerate,
    overload: file.overload ?? 'shed',
    shedding: file.shedding,
    peerLimits: file.limits,
    doic: file.doic,
    watchdogTimer,
    capxTimeout,
    drain,
    stayAwayTimer: STAY_AWAY_TIMER,
    // Any other cause would keep the peers of a listener that is being replaced away for minutes.
    disconnectCb: () => ({ cause: 'rebooting' }),
    // Each agent of a cluster has its own connection to a server, if the server allows it.
    restrictConnections: severalPerHost ? false : 'node',
    ...(file.cluster && { sharePeers: true, useSharedPeers: true, sequence: [file.cluster.number, 24] }),
  });
  // By name, it comes without the types of its dictionaries.
  const service = diameter.service(SERVICE);
  if (!service) throw new Error('the agent stopped as it started');
  return service;
}

export class Agent {
  readonly reloads = { done: 0, refused: 0 };
  /** Resolves once the agent has stopped, with the error if the node gave up by itself. */
  readonly stopped: Promise<Error | undefined>;
  readonly #monitor = new Monitor();
  readonly #connections: Connections;
  readonly #discoveries: Discoveries;
  #latestReload: Promise<unknown> = Promise.resolve();
  #isStopping = false;

  private constructor(
    private readonly path: string,
    private readonly options: AgentOptions,
    private readonly first: Plan['file'],
    readonly diameter: Diameter,
    readonly service: Service,
    readonly routing: Routing,
    store: OpenStore | undefined,
  ) {
    const { connectTimer = CONNECT_TIMER } = first.connections ?? {};
    this.#connections = new Connections(service, connectTimer);
    this.#discoveries = new Discoveries(service, connectTimer);
    let failure: Error | undefined;
    this.stopped = new Promise<void>((resolve) =>
      service.subscribe((event) => {
        if (event.type === 'up' || event.type === 'down')
          options.say(`${quote(event.peer.host)} is ${event.type}`);
        else if (event.type === 'fatal') failure = new Error(`the agent failed: ${reasonOf(event.error)}`);
        else if (event.type === 'stop') resolve();
      }),
    ).then(async () => {
      await diameter.stop();
      this.#monitor.close();
      await store?.close();
      return failure;
    });
  }

  /** @throws FaultyFile, also for a port or a store that cannot be had. Nothing is then left running. */
  static async start(path: string, options: AgentOptions): Promise<Agent> {
    const plan = await loadPlan(path);
    const { file, sharing, root } = plan;
    options.warn(plan.warnings);
    const cluster = await sharing.cluster();
    const store = await sharing.openStore(options.say).catch(async (thrown: unknown) => {
      root.at('store').reportKey(`it cannot be used (${reasonOf(thrown)}); start it, or correct its address`);
      throw await plan.refusal();
    });
    const diameter = createDiameter({ logger: options.logger, cluster });
    try {
      const routing = new Routing(plan.routes, file, store?.store);
      const service = await startService(diameter, plan, routing);
      const agent = new Agent(path, options, file, diameter, service, routing, store);
      const addresses = await agent.#monitor.start(agent, file.monitor ?? {}, root.at('monitor'));
      if (root.problems.length > 0) throw await plan.refusal();
      await agent.#carryOut(plan);
      for (const line of addresses) options.say(line);
      return agent;
    } catch (thrown) {
      const hadService = diameter.services().length > 0;
      await diameter.stop();
      if (!hadService) await store?.close();
      throw thrown;
    }
  }

  get ready(): boolean {
    return !this.#isStopping && this.service.ready;
  }

  /**
   * Reads the file again, after any reload that is under way. Resolves once the connections that it ends have drained.
   * @throws FaultyFile, or an Error if there is nothing to read. The agent then goes on as it was.
   */
  reload(): Promise<void> {
    const reload = this.#latestReload.then(async () => {
      const plan = await loadPlan(this.path);
      for (const key of NEED_A_RESTART) {
        if (!isDeepStrictEqual(plan.file[key], this.first[key]))
          plan.root.at(key).reportKey('a reload cannot change it; undo the change, or restart the agent');
      }
      if (plan.root.problems.length > 0) throw await plan.refusal();
      this.options.warn(plan.warnings);
      await this.#carryOut(plan);
    });
    this.#latestReload = reload.then(
      () => this.reloads.done++,
      () => this.reloads.refused++,
    );
    return reload;
  }

  /** Finishes the requests in hand, and takes leave of each peer. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await this.diameter.stop();
    await this.stopped;
  }

  /** What is new is opened before the routes change, and what is old is closed after, so no route lacks its peer. */
  async #carryOut({ links, routes, refusal }: Plan): Promise<void> {
    const [connections, discoveries] = [this.#connections, this.#discoveries];
    const known = new Set(connections.listeners.map(({ ref }) => ref));
    if (!(await connections.listen(links))) throw await refusal();
    const searches = routes.all.flatMap(({ search }) => search ?? []);
    await Promise.all([connections.dial(links), discoveries.start(searches)]);

    for (const { search, forwarding } of routes.all)
      forwarding.router = (search && discoveries.tableOf(search)) ?? forwarding.router;
    this.routing.replace(routes);
    const moves = connections.move(links);
    for (const [host, done] of moves) this.routing.hold(host, done);

    await Promise.all([
      ...moves.map(([, done]) => done),
      connections.prune(links),
      discoveries.prune(searches),
    ]);
    for (const { name, ref } of connections.listeners)
      if (!known.has(ref) && ref.address)
        this.options.say(`listening on ${name} ${showAddress(ref.address)}`);
  }
}
