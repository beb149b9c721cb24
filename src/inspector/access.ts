/** Who may use the inspector. Loopback alone is not enough: any web page can make a browser call it. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';

/** A request that is turned away, with its HTTP status. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** With any port, because a tunnel may change it. It is the name that defeats DNS rebinding. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;

export function checkSource({ host = '', origin }: IncomingHttpHeaders): void {
  if (!LOOPBACK_HOST.test(host)) throw new Refusal(403, 'The Host header must be 127.0.0.1 or localhost');
  if (origin !== undefined && origin !== `http://${host}`) {
    throw new Refusal(403, 'Requests from other origins are refused');
  }
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export function checkToken(token: string, given: string | null | undefined): void {
  if (!timingSafeEqual(digest(token), digest(given ?? ''))) {
    throw new Refusal(401, 'The token is missing or wrong. Use the whole address that serveInspector gave');
  }
}

/** Lets the page run its own script and style, and talk to its own server. */
export function securityPolicy(page: string): string {
  const hashOf = (tag: string): string => {
    const content = page.match(new RegExp(`<${tag}[^>]*>(.*)</${tag}>`, 's'))?.[1] ?? '';
    return `'sha256-${digest(content).toString('base64')}'`;
  };
  return [
    "default-src 'none'",
    `script-src ${hashOf('script')}`,
    `style-src ${hashOf('style')}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}

/** Bounds the open connections, in such a way that those without the token cannot keep out one that has it. */
export class Admission {
  /** Oldest first. */
  private readonly unproven = new Set<Socket>();
  private readonly proven = new Set<Socket>();

  constructor(
    private readonly most: number,
    private readonly warn: (why: string) => void,
  ) {}

  admit(socket: Socket): void {
    const { unproven, proven, most } = this;
    unproven.add(socket);
    socket.once('close', () => unproven.delete(socket) || proven.delete(socket));
    // The newcomer itself, if all the others have shown the token.
    const [oldest = socket] = unproven;
    if (unproven.size + proven.size <= most) return;
    unproven.delete(oldest);
    oldest.destroy();
    this.warn(
      oldest === socket ? `${most} connections have the token` : `It gave no token, and ${most} were open`,
    );
  }

  /** This connection has shown the token. */
  prove(socket: Socket): void {
    if (this.unproven.delete(socket)) this.proven.add(socket);
  }
}
