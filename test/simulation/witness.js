const LEGAL = {
  initial: ['okay', 'reopen'],
  okay: ['suspect', 'down'],
  suspect: ['okay', 'down'],
  down: ['reopen'],
  reopen: ['okay', 'down'],
};

/** Checks what one service, by name, tells its user across all its starts and stops. */
export class Witness {
  running = false;
  states = new Map();
  upByEvent = new Set();
  upByCallback = new Set();
  /** The hosts that have been up since the last start. Each run has a set of its own. */
  met = new Set();

  constructor(world, name) {
    this.expect = (holds, what) => world.expect(holds, `${name}: ${what}`);
    this.note = (what) => world.note(`${name} ${what}`);
  }

  event({ type, peer, from, to }) {
    this.note(`${type} ${peer?.host ?? ''} ${to ?? ''}`);
    this.expect(
      this.running === (type !== 'start'),
      `${type} came while ${this.running ? 'running' : 'stopped'}`,
    );
    if (type === 'start') this.met = new Set();
    if (type === 'up') this.met.add(peer.host);
    if (type === 'start') this.running = true;
    else if (type === 'up' || type === 'down') this.alternate(this.upByEvent, peer, type === 'up', type);
    else if (type === 'watchdog') this.transition(peer, from, to);
    else if (type === 'stop') {
      this.running = false;
      const left = this.states.size + this.upByEvent.size + this.upByCallback.size;
      this.expect(left === 0, 'stop came before every peer was down');
    }
  }

  callback(name, peer) {
    this.expect(this.running, `${name} was called after stop`);
    this.alternate(this.upByCallback, peer, name === 'peerUp', name);
  }

  alternate(up, peer, isUp, what) {
    this.expect(up.has(peer) !== isUp, `${what} for ${peer.host} was out of turn`);
    if (isUp) up.add(peer);
    else up.delete(peer);
  }

  transition(peer, from, to) {
    const last = this.states.get(peer);
    this.expect(LEGAL[from].includes(to), `a watchdog went from ${from} to ${to}`);
    this.expect(
      last ? last === from : from === 'initial' || from === 'down',
      `a watchdog in ${last} left ${from}`,
    );
    if (to === 'down') this.states.delete(peer);
    else this.states.set(peer, to);
  }
}
