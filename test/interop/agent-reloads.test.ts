import { tcp } from 'diameter-actors';
import { describe, expect, it } from 'vitest';
import { client, ofImsi, server, spawnAgent, upsAndDowns } from '../agent/support.js';
import { track } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { write } from '../support/files.js';
import { cca } from '../support/network.js';
import { upTo } from './support/nodes.js';

describe('diameter agent', () => {
  it('fails no call in a hundred reloads of routes, peers and certificates', async () => {
    const { issue } = authority();
    const soon = (request) => new Promise((resolve) => setTimeout(resolve, 10, cca(request)));
    const steady = await server('steady.example.net', soon, {
      listen: tcp({ host: '127.0.0.1', port: 0, tls: issue('steady.example.net') }),
    });
    const turns = [await server('even.example.net', soon), await server('odd.example.net', soon)];
    const moving = await server('moving.example.net', soon);
    const movingPorts = [moving.port, await moving.listen()];
    const fileOf = (round: number) => ({
      certificates: { cert: 'cert', key: 'key', ca: 'ca' },
      listen: [{ tcp: '127.0.0.1:0', tls: true }],
      peers: [
        { ...steady.entry, tls: true },
        turns[round % 2].entry,
        { host: moving.host, tcp: `127.0.0.1:${movingPorts[Math.floor(round / 3) % 2]}` },
      ],
      routes: [
        { name: `round ${round}`, when: { imsi: '1*' }, to: turns[round % 2].host, sticky: 'session' },
        { when: { imsi: '2*' }, to: moving.host },
        { to: steady.host, edit: { answer: { set: { 'Validity-Time': round } } } },
      ],
    });
    let certificate = issue('dra.example.org');
    const agent = await spawnAgent(fileOf(0), certificate);
    const dial = (host: string) =>
      client(0, host, { connect: tcp({ host: '127.0.0.1', port: agent.port, tls: issue(host) }) });
    const pgw = await dial('pgw.example.com');

    const outcomes = new Set<string>();
    let isRunning = true;
    const callers = upTo(9).map(async (caller) => {
      while (isRunning) {
        const answer = pgw.ask(ofImsi(`${caller % 3}01010000000001`));
        outcomes.add(await answer.then(({ msg }) => `${msg['Result-Code']} ${msg['Origin-Host']}`, String));
      }
    });
    for (let round = 1; round <= 100; round++) {
      certificate = issue('dra.example.org');
      write(agent.at(), certificate);
      expect(await agent.reloadWith(fileOf(round))).toBe(true);
      expect((await pgw.ask()).msg['Validity-Time']).toBe(round);
      expect(await pgw.servedBy(ofImsi('101010000000001'))).toBe(turns[round % 2].host);
      if (round % 10 === 0) expect(await agent.reloadWith({ ...fileOf(round + 1), peer: [] })).toBe(false);
    }
    isRunning = false;
    await Promise.all(callers);

    expect([...outcomes].sort()).toEqual(
      ['even', 'moving', 'odd', 'steady'].map((name) => `2001 ${name}.example.net`),
    );
    expect([pgw, steady].map(upsAndDowns)).toEqual([['up'], ['up']]);
    expect(upsAndDowns(moving).filter((each) => each === 'up')).toHaveLength(34);
    expect((await dial('late.example.com')).peer.certificate.toString()).toBe(certificate.cert);
  });

  it('goes on answering while it reads a long file, whose faults have their lines too', async () => {
    const fileOf = (last: string) => ({
      routes: [{ when: { imsi: [...upTo(20_000).map((each) => `${100_000 + each}*`), last] }, answer: 2001 }],
    });
    const agent = await spawnAgent({ routes: [{ answer: 4012 }] });
    const pgw = await client(agent.port);
    const reload = track(agent.reloadWith(fileOf('2*')));
    let answeredMeanwhile = 0;
    while (!reload.settled) if ((await pgw.ask()).msg['Result-Code'] === 4012) answeredMeanwhile++;
    expect(answeredMeanwhile).toBeGreaterThan(20);
    expect(await pgw.servedBy(ofImsi('119999000000001'))).toBe('dra.example.org');
    expect(await agent.reloadWith(fileOf('2x'))).toBe(false);
    await agent.line(/^diameter: agent.yaml:20011:11: routes\[0\].when.imsi\[20000\]: /);
  });
});
