import { once } from 'node:events';
import http from 'node:http';
import { join } from 'node:path';
import { createDiameter } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { serveInspector } from 'diameter-actors/inspector';
import { describe, expect, it, onTestFinished } from 'vitest';
import { manifest, root } from '../support/files.js';
import { identity } from '../support/network.js';
import { run } from '../support/processes.js';
import { CONTROLS, diameter, HOSTILE, refusal } from './support.js';

/** A web server that answers everything in one way. Gives its origin. */
async function serving(listener: http.RequestListener) {
  const server = http.createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as any).port}`;
}

describe('diameter tree', () => {
  it("shows a running inspector's tree, but only for its token", async () => {
    const node = createDiameter();
    onTestFinished(() => node.stop());
    const applications = { cc: { dictionary: creditControl } };
    await node.startService('ocs', { capabilities: identity('ocs.example.net'), applications });
    const inspector = await serveInspector(node);
    onTestFinished(() => inspector.close());

    expect(await diameter(['tree', inspector.url])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^└─ service:ocs </m),
    });
    expect(JSON.parse((await diameter(['tree', inspector.url, '--json'])).stdout)).toEqual(node.debug.tree());
    const { origin } = new URL(inspector.url);
    expect(await diameter(['tree', `${origin}/?token=wrong`])).toEqual(
      refusal(
        `no tree from ${origin}: it refused the token, which changes each time the inspector starts`,
        3,
      ),
    );
  });

  it('keeps names from driving the terminal', async () => {
    const tree = {
      id: 1,
      kind: 'peer',
      name: HOSTILE,
      state: HOSTILE,
      mailbox: 0,
      restarts: 0,
      children: [],
    };
    const origin = await serving((_, response) => response.end(JSON.stringify(tree)));
    const { stdout } = await diameter(`tree ${origin}/?token=t`);
    expect(stdout).toMatch(/^peer .*forged.*\n$/);
    expect(stdout).not.toMatch(CONTROLS);
  });

  it('says when the address is not an inspector, and follows no redirect', async () => {
    const page = await serving((_, response) => response.end('<html>'));
    expect(await diameter(`tree ${page}/?token=t`)).toEqual(
      refusal(`no tree from ${page}: it is not an inspector`, 3),
    );
    const redirect = await serving((_, response) => response.writeHead(302, { location: page }).end());
    expect(await diameter(`tree ${redirect}/?token=t`)).toEqual(
      refusal(`no tree from ${redirect}: it answered with HTTP status 302`, 3),
    );
  });

  it('takes the token from the environment, unless the address has one', async () => {
    const given: unknown[] = [];
    const origin = await serving(({ headers }, response) => {
      given.push(headers.authorization);
      response.end(JSON.stringify({ kind: 'supervisor', name: 'diameter', children: [] }));
    });
    const env = { ...process.env, DIAMETER_INSPECTOR_TOKEN: 'hidden' };
    for (const address of [origin, `${origin}/?token=shown`])
      await run(process.execPath, [join(root, manifest.bin.diameter), 'tree', '--json', address], { env });
    expect(given).toEqual(['Bearer hidden', 'Bearer shown']);
  });

  it('asks for the token', async () => {
    const origin = await serving((_, response) => response.end());
    expect(await diameter(`tree ${origin}/`)).toEqual(
      refusal("tree takes the inspector's whole address, as in http://127.0.0.1:PORT/?token=TOKEN"),
    );
  });
});
