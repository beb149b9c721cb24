import { describe, expect, it } from 'vitest';
import { avp, cca, ccr, dwa, dwr, message, pcap, tcpPair } from '../capture/make.js';
import { folder } from '../support/files.js';
import { CONTROLS, diameter, HOSTILE } from './support.js';

/** Runs the command on the files in order. */
function decode(line: string, ...contents: (Buffer | string)[]) {
  const files = Object.fromEntries(contents.map((each, index) => [`${index}.pcap`, each]));
  return diameter(`decode ${line} ${Object.keys(files).join(' ')}`, files);
}

const documents = (text: string) =>
  text
    .split(/(?<=^\})\n/m)
    .filter(Boolean)
    .map((each) => JSON.parse(each));

/** Requests go from the client and answers from the server, a millisecond apart. */
function captureOf(...messages: Buffer[]) {
  const { client, server } = tcpPair();
  return pcap(messages.map((bin) => (bin[4]! & 0x80 ? client : server).send(bin)));
}

const subscription = (type: number, data: string) => avp(443, [avp(450, type), avp(444, data)]);

const trace = captureOf(
  ccr(1, { session: 'a', more: [subscription(1, '001010000000001'), subscription(0, '15551234')] }),
  ccr(2, { session: 'b', more: [avp(1, 'bob@example.net')] }),
  cca(2, { session: 'b', result: 5030 }),
  cca(1, { session: 'a' }),
  dwr(3, 'gw.example.net'),
  dwa(3, 'ocs.example.net'),
  ccr(4, { session: 'a' }),
  // It has no Session-Id.
  message({ id: 4, flags: 0x60 }, [avp(268, 3002), avp(264, 'dra'), avp(296, 'example.net')]),
  ccr(5, { session: 'c', flags: 0xd0 }),
  cca(9, { session: 'd' }),
);

describe('diameter decode, of a capture', () => {
  it("shows each message under its time and ends, and an answer's latency", async () => {
    const { status, stdout, stderr } = await decode('', captureOf(ccr(1), cca(1), cca(2)));
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout.match(/^frame.*\n\w+/gm)).toEqual([
      'frame 1, 2030-01-02T03:04:05.000000Z, TCP 10.0.0.1:40000 > 10.0.0.2:3868\nCCR',
      'frame 2, 2030-01-02T03:04:05.001000Z, TCP 10.0.0.2:3868 > 10.0.0.1:40000, 1.000 ms after frame 1\nCCA',
      'frame 3, 2030-01-02T03:04:05.002000Z, TCP 10.0.0.2:3868 > 10.0.0.1:40000, its request was not captured\nCCA',
    ]);
  });

  it('gives the same as JSON, beside the message', async () => {
    const { name, msg, capture } = documents((await decode('--json', trace)).stdout)[3];
    expect([name, msg['Session-Id']]).toEqual(['CCA', 'a']);
    expect(capture).toEqual({
      frame: 4,
      time: '2030-01-02T03:04:05.003000Z',
      transport: 'tcp',
      from: { address: '10.0.0.2', port: 3868 },
      to: { address: '10.0.0.1', port: 40_000 },
      connection: 1,
      requestFrame: 1,
      latency: 3,
    });
  });

  it.each([
    ['--session a', [1, 4, 7, 8]],
    ['--session b --session d', [2, 3, 10]],
    ['--subscriber 001010000000001', [1, 4, 7, 8]],
    ['--subscriber +15551234', [1, 4, 7, 8]],
    ['--subscriber bob@example.net', [2, 3]],
    ['--command dwr', [5, 6]],
    ['--command DWA', [5, 6]],
    ['--command 280', [5, 6]],
    ['--result 5030', [2, 3]],
    ['--result DIAMETER_USER_UNKNOWN', [2, 3]],
    ['--result 3xxx --result none', [7, 8, 9]],
    ['--result failure', [2, 3, 7, 8]],
    ['--subscriber 15551234 --result failure', [7, 8]],
    ['--command CCR --result 2001', [1, 4, 10]],
  ])('%s picks whole exchanges', async (line, frames) => {
    const { stdout } = await decode(`--json ${line}`, trace);
    expect(documents(stdout).map(({ capture }) => capture.frame)).toEqual(frames);
  });

  it('says so when the filters leave nothing', async () => {
    expect(await decode('--subscriber 00101', trace)).toEqual({
      status: 0,
      stdout: '',
      stderr: 'diameter: the filters leave none of the 10 messages\n',
    });
  });

  it('reports what it cannot read, ten of a kind at most, and exits with 1', async () => {
    const { client } = tcpPair();
    const sent = Array.from({ length: 25 }, (_, index) => client.send(ccr(index, { session: 's' })));
    const { status, stderr } = await decode('--summary', pcap(sent.filter((_, index) => index % 2 === 0)));
    const lines = stderr.trimEnd().split('\n');
    expect([status, lines.length, lines[0], lines.at(-1)]).toEqual([
      1,
      11,
      'diameter: 0.pcap: frame 2: TCP 10.0.0.1:40000 > 10.0.0.2:3868: the capture lacks 144 bytes',
      'diameter: 0.pcap: 2 more problems of the kind "gap" are not shown',
    ]);
  });

  it('exits with 2 for a capture with no Diameter, unless another has some', async () => {
    const stderr = 'diameter: 0.pcap: it holds no Diameter message that can be read\n';
    expect(await decode('--summary', pcap([]))).toEqual({ status: 2, stdout: '', stderr });
    expect(await decode('--flow', pcap([]), trace)).toMatchObject({ status: 0, stderr });
  });

  it.each([
    ['--summary --flow', trace, 'give --summary or --flow, not both'],
    ['--mermaid --json', trace, 'give --mermaid or --json, not both'],
    ['--result 5*', trace, '--result takes a code'],
    ['--summary', ccr(1).toString('hex'), '--summary needs a pcap or pcapng capture'],
    ['--summary', Buffer.from('28b52ffd0458', 'hex'), '0.pcap: it is packed with zstd; unpack it first'],
    ['--json', Buffer.from('PK\x03\x04\x14\0'), '0.pcap: it is packed with zip; unpack it first'],
    ['--application 4 -d gx', trace, '--application chooses from an XML file'],
  ])('refuses %s', async (line, content, error) => {
    expect(await decode(line, content)).toMatchObject({ status: 2, stderr: expect.stringContaining(error) });
  });

  it('takes the application that --application names from an XML dictionary', async () => {
    const application = (id: number, short: string) => `<application id="${id}" name="${short}">
      <command code="${id}" short="${short}" name="${short}"><request><rule avp="Zone${id}" required="true" max="1"/></request>
      <answer><rule avp="Zone${id}" required="true" max="1"/></answer></command>
      <avp name="Zone${id}" code="${id}" must="M"><data type="Unsigned32"/></avp></application>`;
    const xml = folder({
      'two.xml': `<diameter>${application(9001, 'AB')}${application(9002, 'CD')}</diameter>`,
    })('two.xml');
    const capture = captureOf(message({ id: 1, command: 9002, application: 9002 }, [avp(9002, 7)]));
    const { stdout } = await decode(`-d ${xml} --application 9002 --command CDR`, capture);
    expect(stdout).toMatch(/^CDR \(9002\).*Zone9002 \(9002\) -M- = 7/ms);
  });
});

describe('--summary', () => {
  it('counts by peer and command, under names that came later in the capture', async () => {
    expect((await decode('--summary', trace)).stdout).toBe(`\
10 messages in 0.009 s, from 2030-01-02T03:04:05.000000Z to 2030-01-02T03:04:05.009000Z

                      requests  answers  unanswered  min ms  p50 ms  p90 ms  p99 ms  max ms
gw.example.net > ocs.example.net
  CCR, application 4         4        4           1   1.000   1.000   3.000   3.000   3.000
    2001 SUCCESS: 2
    5030 USER_UNKNOWN: 1
    3002 UNABLE_TO_DELIVER: 1
    unanswered: frame 9
    requests with the T bit: 1
    answers whose request was not captured: 1
  DWR, application 0         1        1           0   1.000   1.000   1.000   1.000   1.000
    2001 SUCCESS: 1
all                          5        5           1   1.000   1.000   3.000   3.000   3.000
`);
  });

  it('adds up several files, and heeds the filters', async () => {
    const { rows } = JSON.parse((await decode('--summary --json --session b', trace, trace)).stdout);
    expect(rows).toMatchObject([
      {
        from: 'gw.example.net',
        command: 'CCR',
        requests: 2,
        unanswered: 0,
        results: [{ code: 5030, count: 2 }],
      },
    ]);
  });

  it('has percentiles within 1% for many answers, and pairs requests that share identifiers in turn', async () => {
    const { client, server } = tcpPair();
    const [count, request, answer] = [1200, ccr(1), cca(1)];
    const frames = [{ data: client.send(Buffer.concat(Array(400).fill(request))), microseconds: 0 }];
    for (const _ of [1, 2])
      frames.push({ data: client.send(Buffer.concat(Array(400).fill(request))), microseconds: 0 });
    for (let each = 1; each <= count; each++)
      frames.push({ data: server.send(answer), microseconds: each * 1000 });
    const { latency, unanswered } = JSON.parse((await decode('--summary --json', pcap(frames))).stdout);
    expect([unanswered, latency.min, latency.max]).toEqual([0, 1, count]);
    for (const rank of [50, 90, 99])
      expect(Math.abs(latency[`p${rank}`] / (12 * rank) - 1)).toBeLessThan(0.01);
  });
});

describe('--flow', () => {
  it('draws a ladder', async () => {
    expect((await decode('--flow --session a --session c', trace)).stdout).toBe(`\
frame  time, UTC        gw.example.net  ocs.example.net
    1  03:04:05.000000  |- CCR -------->|  a
    4  03:04:05.003000  |<--- CCA 2001 -|  3.000 ms, SUCCESS
    7  03:04:05.006000  |- CCR -------->|  a
    8  03:04:05.007000  |<--- CCA 3002 -|  1.000 ms, UNABLE_TO_DELIVER
    9  03:04:05.008000  |- CCR again -->|  c
`);
  });

  it('writes it for Mermaid, and as JSON', async () => {
    expect((await decode('--mermaid', captureOf(ccr(1), cca(1)))).stdout).toBe(`sequenceDiagram
    participant p1 as 10.0.0.1:40000
    participant p2 as 10.0.0.2:3868
    p1->>p2: CCR
    p2-->>p1: CCA 2001 SUCCESS, 1.000 ms
`);
    expect(documents((await decode('--flow --json --session b', trace)).stdout)).toMatchObject([
      { frame: 2, from: 'gw.example.net', to: 'ocs.example.net', name: 'CCR', session: 'b' },
      { frame: 3, name: 'CCA', result: { code: 5030, name: 'USER_UNKNOWN' }, requestFrame: 2, latency: 1 },
    ]);
  });
});

describe("a peer's text", () => {
  const hostile = captureOf(dwr(1, HOSTILE), dwa(1, 'wrap:x;p1->>p2:<b>#%%$$'), ccr(2, { session: HOSTILE }));

  it.each(['', '--json', '--summary', '--summary --json', '--flow', '--flow --json', '--mermaid'])(
    'cannot drive the terminal with "%s"',
    async (line) => {
      const { stdout } = await decode(line, hostile);
      expect(stdout).toContain('forged');
      expect(stdout).not.toMatch(CONTROLS);
      expect(stdout).not.toMatch(/^forged/m);
    },
  );

  it('is no Mermaid syntax', async () => {
    expect((await decode('--mermaid', hostile)).stdout).toContain(
      'participant p2 as wrap#58;x#59;p1-#62;#62;p2#58;#60;b#62;#35;#37;#37;#36;#36;\n',
    );
  });
});
