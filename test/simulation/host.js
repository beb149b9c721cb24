import { createDiameter, DiameterError } from 'diameter-actors';
import { applicationOf } from './application.js';
import { faultyWire } from './faulty-wire.js';
import { drawSettings } from './settings.js';
import { StallingClock } from './stalling-clock.js';
import { Witness } from './witness.js';

export const CALLBACK_TIMEOUT = 1500;

/** What the faults may lead to. Any other error in a log is a bug. */
const LOGGED_ERRORS =
  /^Reset|Injected|in time|restarts in|Cannot listen|this one duplicates|changed while it was locked|cut short|Another node is working/;

/** One simulated machine: a node with one service, which is a client, a relay or a server. */
export class Host {
  /** The hosts that it dials. */
  upstream = [];

  constructor(world, role, number) {
    this.world = world;
    this.role = role;
    this.name = `${role}${number}`;
    this.realm = `${role}s.example`;
    this.host = `${this.name}.${this.realm}`;
    this.settings = drawSettings(world.dice);
    this.clock = new StallingClock(world.clock);
    this.wire = role === 'client' ? undefined : faultyWire(world);
    this.witness = new Witness(world, this.name);
  }

  /** Whether it has a connection to each host that it dials or is dialled by, and no other. */
  get isWhole() {
    const { witness, peerCount } = this;
    return witness.upByCallback.size === peerCount && witness.states.size === peerCount;
  }

  get peerCount() {
    return this.world.hosts.filter((other) => this.upstream.includes(other) || other.upstream.includes(this))
      .length;
  }

  stall(milliseconds) {
    this.world.note(`${this.name} stalls for ${milliseconds}`);
    this.clock.stall(milliseconds);
  }

  /** Starts whatever is missing of the node, its service and its transports. */
  async bringUp() {
    if (this.starting) return;
    this.starting = true;
    try {
      while (this.stopping) await this.stopping;
      this.diameter ??= this.createNode();
      const { diameter } = this;
      if (diameter.services().length === 0)
        this.service = await diameter.startService(this.name, this.options());
      await Promise.all([
        this.wire && this.add({ listen: this.wire }),
        ...this.upstream.map((to) => this.dial(to)),
      ]);
    } catch (error) {
      // A stop may overtake a start, and a listener that is being removed still has its wire.
      this.world.expect(
        ['stopped', 'listen'].includes(error.code),
        `${this.name} did not start: ${error.stack}`,
      );
    }
    this.starting = false;
  }

  stopNode(options) {
    const { diameter } = this;
    if (!diameter) return this.stopping;
    this.diameter = undefined;
    this.stopping = diameter.stop(options).then(() => {
      this.world.expect(
        diameter.debug.tree().children.length === 0,
        `${this.name} left actors after its stop`,
      );
      this.stopping = undefined;
    });
    return this.stopping;
  }

  dial(to) {
    return this.add({ connect: to.wire, peerHost: this.world.dice.oneIn(2) ? to.host : undefined });
  }

  add(options) {
    const wire = options.listen ?? options.connect;
    const present = this.diameter
      ?.whichTransports()
      .some((each) => (each.options.listen ?? each.options.connect) === wire);
    return present ? undefined : this.diameter?.addTransport(this.name, options);
  }

  createNode() {
    const { clock } = this;
    const { dice, intensity } = this.world;
    const record = (fields, text) => {
      const expected =
        text !== 'An actor crashed' || fields.reason === 'killed' || /restarts in/.test(fields.err?.message);
      const ours =
        !fields.err ||
        (text === 'A session request failed' && fields.err instanceof DiameterError) ||
        LOGGED_ERRORS.test(fields.err.message);
      // A node that gives up with no service running has only the log to say so.
      if (/gave up/.test(text) && this.diameter === diameter) this.stopNode();
      this.world.expect(expected && ours, `${this.name} logged "${text}": ${fields.err?.stack}`);
    };
    const logger = { child: () => logger, info() {}, warn: record, error: record };
    const diameter = createDiameter({ clock, logger, random: dice.random, restarts: { intensity } });
    diameter.subscribe(this.name, (event) => this.witness.event(event));
    return diameter;
  }

  options() {
    const { dice, erratic, sometimes } = this.world;
    const { recovery, strictDestination, maxUnanswered } = this.settings;
    if (this.role !== 'relay') this.gx = this.world.sessions.applicationOf(this);
    return {
      capabilities: { 'Origin-Host': this.host, 'Origin-Realm': this.realm },
      applications: { app: applicationOf(this), ...(this.gx && { gx: this.gx }) },
      recovery,
      strictDestination,
      capabilitiesCb: sometimes(() => erratic(() => 'ok')),
      disconnectCb: sometimes(() => erratic(() => dice.pick(['dpr', 'close', { cause: 'busy' }]))),
      watchdogTimer: () => 1800 + dice.below(400),
      connectTimer: 1000,
      stayAwayTimer: 2000,
      capxTimeout: 1000,
      dprTimeout: 1000,
      callbackTimeout: CALLBACK_TIMEOUT,
      limits: { maxUnanswered },
    };
  }
}
