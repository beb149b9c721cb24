import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, vi } from 'vitest';
import { run } from '../../src/cli/agent.js';
import { CONTROLS, ccrBytes, ccrFile, HOSTILE } from '../cli/support.js';
import { folder, root } from '../support/files.js';
import { ofImsi, yamlOf } from './support.js';

const LEAST = readFileSync(join(root, 'test/agent/stored/least.yaml'), 'utf8');

/** Runs the command in this process. An argument that names one of the files becomes its path. */
async function agent(line: string, given = {}) {
  const files = { 'agent.yaml': LEAST, ...given };
  const at = folder(files);
  const output = { stdout: '', stderr: '' };
  const spies = (['stdout', 'stderr'] as const).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text) => {
      output[name] += String(text).replaceAll(`${at()}/`, '');
      return true;
    }),
  );
  try {
    const status = await run(
      line
        .split(' ')
        .filter(Boolean)
        .map((word) => (word in files ? at(word) : word)),
    );
    return { status, ...output };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

it('with no file it prints one to start from, which names the JSON Schema', async () => {
  const { status, stdout } = await agent('');
  expect(status).toBe(0);
  const schema = fileURLToPath(/\$schema=(.*)/.exec(stdout)![1]!);
  expect(JSON.parse(readFileSync(schema, 'utf8')).required).toEqual(['host', 'realm', 'routes']);
  expect(await agent('agent.yaml --check', { 'agent.yaml': stdout })).toEqual({
    status: 0,
    stdout: 'agent.yaml is valid: 1 listener, 2 peers, 2 routes\n',
    stderr: '',
  });
});

it('a faulty file ends a check or a start with 2, and its faults stay text', async () => {
  const files = { 'agent.yaml': `${LEAST}${JSON.stringify(HOSTILE)}: 1\n` };
  for (const line of ['agent.yaml --check', 'agent.yaml']) {
    const { status, stdout, stderr } = await agent(line, files);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(/^diameter: agent.yaml:15:1: .*forged: unknown key; .*\n$/);
    expect(stderr).not.toMatch(CONTROLS);
  }
  const { faults } = JSON.parse((await agent('agent.yaml --check --json', files)).stdout);
  expect(faults).toMatchObject([{ line: 15, column: 1 }]);
});

describe('--explain', () => {
  const routes = [
    { name: 'mobility', when: { application: 's6a' }, to: 'hss' },
    { name: 'partner', when: { from: 'ipx*' }, answer: 3002 },
    { name: 'visitors', when: { imsi: '00102*' }, redirect: 'far.example.com' },
    { name: 'home', when: { imsi: '00101*' }, to: ['a', { host: 'b', priority: 2 }], sticky: 'session' },
  ];
  const explain = (message: any, more = '') =>
    agent(`agent.yaml --explain message${more}`, { 'agent.yaml': yamlOf({ routes }), message });
  const home = ofImsi('001010000000001');

  it.each([
    ['a request file', ccrFile(home)],
    [
      'a request file in YAML',
      'dictionary: gx\nname: CCR\nmsg:\n  CC-Request-Type: 1\n  CC-Request-Number: 0\n  Subscription-Id:\n    - { Subscription-Id-Type: 1, Subscription-Id-Data: 001010000000001 }\n',
    ],
    ['hex', ccrBytes(home).toString('hex')],
    ['binary', ccrBytes(home)],
  ])('says which route takes %s, and why each earlier one does not', async (_, message) => {
    const { status, stdout } = await explain(message);
    expect(status).toBe(0);
    expect(stdout.split('\n')).toEqual([
      expect.stringMatching(/^not "mobility": .*application.*16777251/),
      expect.stringMatching(/^not "partner": /),
      expect.stringMatching(/^not "visitors": .*001010000000001.*00102\*/),
      '"home" takes it:',
      '  unless its session is bound to a server, it goes to a or b (priority 2)',
      '  its session then stays on the server that answers (sticky: session)',
      '',
    ]);
  });

  it('takes the peer from --from, and ends with 1 if no route takes the request', async () => {
    expect(JSON.parse((await explain(ccrBytes(), ' --from ipx1 --json')).stdout)).toMatchObject([
      { route: 'partner', skipped: [{ route: 'mobility' }], steps: ['the agent answers 3002'] },
    ]);
    expect(await explain(ccrBytes())).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('no route takes it'),
    });
  });

  it('says that a Destination-Host comes before the next hops', async () => {
    const { stdout } = await explain(ccrBytes({ ...home, 'Destination-Host': 'c' }));
    expect(stdout).toContain('it goes to its Destination-Host "c", if that is connected');
  });

  it('reads a request file with the dictionary that is given', async () => {
    const { dictionary, ...request } = ccrFile(home);
    expect((await explain(request, ` -d ${dictionary}`)).stdout).toContain('"home" takes it');
  });

  it('refuses an answer, and a request that is cut short', async () => {
    const answer = Buffer.from(ccrBytes()).fill(0x40, 4, 5);
    await expect(explain(answer)).rejects.toThrow(
      'message: it holds an answer, and only requests are routed',
    );
    await expect(explain(ccrBytes().subarray(0, 60))).rejects.toThrow('cut short');
  });
});
