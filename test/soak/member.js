import { createDiameter, relay, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';

/** The units that request `number` is owed, which tell its answer from any other. */
export const grantFor = (number) => Math.imul(number, 0x9e3779b1) >>> 0;

function answer({ msg }) {
  const number = msg['CC-Request-Number'];
  const avps = {
    'Result-Code': 2001,
    'CC-Request-Type': 1,
    'CC-Request-Number': number,
    'Granted-Service-Unit': { 'CC-Time': grantFor(number) },
  };
  // Some answers are late, so that they overtake each other and kills find handlers at work.
  return number % 8 ? avps : new Promise((resolve) => setTimeout(resolve, number % 11, avps));
}

const APPLICATIONS = {
  client: { cc: { dictionary: creditControl } },
  relay: {
    any: { dictionary: relayDictionary, handleRequest: () => relay({ filter: 'realm', timeout: 2000 }) },
  },
  server: { cc: { dictionary: creditControl, handleRequest: { CCR: answer } } },
};

/** One node of the network, with the owner that any node needs: it starts what a supervisor gave up on. */
export class Member {
  port = 0;

  constructor(role, number, upstream, fail) {
    Object.assign(this, { role, upstream, fail, host: `${role}${number}.${role}s.example` });
  }

  async bringUp() {
    if (this.diameter?.services().length === 0) await this.stop();
    if (!this.diameter) await this.start();
    const present = new Set(this.diameter.whichTransports().map(({ options }) => options.private));
    if (this.role !== 'client' && !present.has('listener')) {
      const listen = tcp({ host: '127.0.0.1', port: this.port });
      this.port = (await this.service.addTransport({ listen, private: 'listener' })).address.port;
    }
    for (const { host, port } of this.upstream.filter(({ host }) => !present.has(host))) {
      await this.service.addTransport({ connect: tcp({ host: '127.0.0.1', port }), private: host });
    }
  }

  async start() {
    const record = ({ reason, err }, text) => {
      if (text === 'An actor crashed' && reason !== 'killed')
        this.fail(`${this.host} crashed: ${err?.stack}`);
    };
    const logger = { child: () => logger, info() {}, warn: record, error: record };
    this.diameter = createDiameter({ logger, restarts: { intensity: 1000 } });
    this.service = await this.diameter.startService(this.role, {
      capabilities: { 'Origin-Host': this.host, 'Origin-Realm': `${this.role}s.example` },
      applications: APPLICATIONS[this.role],
      connectTimer: 100,
      stayAwayTimer: 100,
      watchdogConfig: { okay: 1 },
      watchdogTimer: () => 1000,
    });
  }

  async stop() {
    await this.diameter?.stop();
    this.diameter = undefined;
  }
}
