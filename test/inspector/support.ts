import { once } from 'node:events';
import { request } from 'node:http';
import { serveInspector } from 'diameter-actors/inspector';
import { ccr, clientAndServer } from '../support/network.js';

/** A client and a server, and the inspector of their node. */
export async function inspected(options = {}, application = {}) {
  const net = await clientAndServer(application);
  const inspector = await serveInspector(net.diameter, options);
  const { port, searchParams } = new URL(inspector.url);
  const token = searchParams.get('token')!;
  const ask = async (
    path: string,
    headers: object = { authorization: `Bearer ${token}` },
    method = 'GET',
  ) => {
    const sent = request({ host: '127.0.0.1', port, path, method, headers: { ...headers }, agent: false });
    const [response] = await once(sent.end(), 'response');
    const text = Buffer.concat(await response.toArray()).toString();
    return { status: response.statusCode, headers: response.headers, text };
  };
  const snapshot = async (query = '', viewer = 'one') =>
    JSON.parse((await ask(`/api/snapshot?viewer=${viewer}&${query}`)).text);
  const calls = (count: number, more = {}) =>
    net.clock.run(Promise.all(Array.from({ length: count }, () => net.client.call('cc', 'CCR', ccr(more)))));
  return { ...net, inspector, port, token, ask, snapshot, calls };
}
