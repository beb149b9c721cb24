import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import page from '#inspector-page';
import { boolean, integer, refused, shape } from '../../actors/util/checks.js';
import { DiameterError, messageOf } from '../../dictionaries/error.js';
import { Debug } from '../debug/debug.js';
import type { Diameter } from '../diameter.js';
import { Admission, checkSource, checkToken, Refusal, securityPolicy } from './access.js';
import { routesOf } from './api.js';
import { Viewers } from './viewers.js';

/** Options of {@link serveInspector}. */
export interface InspectorOptions {
  /** The port on 127.0.0.1. Defaults to a free one. */
  port?: number | undefined;
  /** Lets the page kill actors. Defaults to false, which makes the inspector read-only. */
  allowKill?: boolean | undefined;
  /** Leaves keys and passwords unmasked, in the page and in the files that it saves. Defaults to false. */
  showSecrets?: boolean | undefined;
}

/** A running inspector. It closes when its node stops. */
export interface Inspector extends AsyncDisposable {
  /** The address to open. It holds the token, and whoever has that can read every message. */
  readonly url: string;
  /** Resolves once the port is free. */
  close(): Promise<void>;
}

const LOOPBACK = '127.0.0.1';
const MOST_CONNECTIONS = 32;
/** A connection that neither asks nor reads for this long is closed, with whatever was waiting for it. */
const IDLE_LIMIT = 30_000;

const checkOptions = shape({
  port: integer(0, 65535),
  allowKill: boolean,
  showSecrets: boolean,
  host: refused('cannot be set: the inspector listens only on 127.0.0.1. Reach it through a tunnel'),
});

/** Serves a page on loopback that shows the node live. The node is watched only while a page is open. */
export async function serveInspector(diameter: Diameter, options: InspectorOptions = {}): Promise<Inspector> {
  const node = Debug.nodeOf(diameter);
  checkOptions(options, 'options');
  const policy = securityPolicy(page);
  const token = randomBytes(24).toString('base64url');
  const { allowKill = false, showSecrets = false } = options;
  const viewers = new Viewers(node, showSecrets);
  const routes = routesOf(diameter, viewers, { allowKill, showSecrets });
  const admission = new Admission(MOST_CONNECTIONS, (why) =>
    node.log.warn('The inspector closed a connection', { why }),
  );

  async function answer({
    method,
    url = '',
    headers,
    socket,
  }: IncomingMessage): Promise<[type: string, body: string]> {
    checkSource(headers);
    const [, path, search] = url.match(/^([^?]*)(.*)/s) ?? [];
    const parameters = new URLSearchParams(search);
    const isPage = method === 'GET' && path === '/';
    checkToken(token, isPage ? parameters.get('token') : headers.authorization?.match(/^Bearer (.*)/i)?.[1]);
    admission.prove(socket);
    if (isPage) return ['text/html', page];
    const route = routes.get(`${method} ${path}`);
    if (!route) throw new Refusal(404, 'There is no such route');
    return ['application/json', JSON.stringify(await route(parameters))];
  }

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, type: string, body: string): void => {
      response.writeHead(status, {
        'Content-Type': `${type}; charset=utf-8`,
        'Content-Security-Policy': policy,
        'Cache-Control': 'no-store',
        'Referrer-Policy': 'same-origin',
        'X-Content-Type-Options': 'nosniff',
        ...(status === 401 && { 'WWW-Authenticate': 'Bearer' }),
      });
      response.end(body);
    };
    try {
      // A response has no socket while an earlier one is unsent. Browsers never pipeline.
      if (!response.socket) throw new Refusal(429, 'Read one answer before asking for the next');
      send(200, ...(await answer(request)));
    } catch (error) {
      send(statusOf(error), 'text/plain', `${messageOf(error)}\n`);
    }
  }

  const server = createServer(respond);
  server.on('connection', (socket) => admission.admit(socket));
  server.timeout = IDLE_LIMIT;
  const port = await listen(server, options.port ?? 0);
  server.on('error', (err) => node.log.warn('The inspector could not accept a connection', { err }));

  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closed ??= new Promise((resolve) => server.close(() => resolve()));
    server.closeAllConnections();
    viewers.close();
    node.onStopped.delete(close);
    return closed;
  };
  node.onStopped.add(close);
  if (node.phase !== 'running') {
    await close();
    node.checkRunning();
  }
  return { url: `http://${LOOPBACK}:${port}/?token=${token}`, close, [Symbol.asyncDispose]: close };
}

function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  return error instanceof DiameterError && error.code === 'invalid_option' ? 400 : 500;
}

async function listen(server: Server, port: number): Promise<number> {
  try {
    // In a cluster worker a shared port would show a different node on each request.
    await once(server.listen({ host: LOOPBACK, port, exclusive: true }), 'listening');
  } catch (cause) {
    throw new DiameterError('listen', `The inspector cannot listen: ${messageOf(cause)}`, { cause });
  }
  const address = server.address();
  return typeof address === 'object' && address ? address.port : port;
}
