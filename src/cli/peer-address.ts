/** Turns a peer's address and the options for SCTP and TLS into a transport. */
import { isIPv6 } from 'node:net';
import { createSecureContext } from 'node:tls';
import type { Transport } from '../../actors/model/transport.js';
import { tcp } from '../../actors/transport/tcp.js';
import { decodeText } from '../../dictionaries/compiler/source-text.js';
import { about, CommandError, type Flags } from './command.js';
import { readInput } from './input.js';

const TLS_OPTIONS = {
  tls: { type: 'boolean' },
  'inband-tls': { type: 'boolean' },
  ca: { type: 'string' },
  cert: { type: 'string' },
  key: { type: 'string' },
  servername: { type: 'string' },
  insecure: { type: 'boolean' },
} as const;

export const TRANSPORT_OPTIONS = { ...TLS_OPTIONS, sctp: { type: 'boolean' } } as const;

export const TRANSPORT_HELP = `      --sctp                SCTP instead of TCP; it needs Linux and the package koffi
      --tls                 TLS from the first byte; the options below imply it
      --inband-tls          TLS after capabilities exchange, as in RFC 3588
      --ca FILE             trust these PEM certificates, not the usual ones
      --cert FILE           our PEM certificate
      --key FILE            its private key, unless that is in the same file
      --servername NAME     the name that the peer's certificate must have (default HOST)
      --insecure            do not verify the peer's certificate`;

const ADDRESS =
  /^(?:(aaas?):\/\/)?(?:\[([^\]]+)\]|([\w.-]+))(?::(\d{1,5}))?(?:;transport=(tcp|sctp))?(?:;protocol=diameter)?$/;

/** RFC 6733 4.3.1. Any other address has the transport's default, as a listener does. */
const AAAS_PORT = 5658;

async function pem(option: string, path: string | undefined): Promise<string | undefined> {
  if (path === undefined) return undefined;
  return about(`--${option} ${path}`, async () => {
    const text = decodeText(await readInput(path));
    if (!text.includes('-----BEGIN ')) throw new Error('it is not in PEM format');
    return text;
  });
}

async function tlsOptions(flags: Flags<typeof TLS_OPTIONS>) {
  if (flags.key !== undefined && flags.cert === undefined) throw new CommandError('--key needs --cert');
  const [ca, cert] = [await pem('ca', flags.ca), await pem('cert', flags.cert)];
  const key = (await pem('key', flags.key)) ?? cert;
  if (key !== undefined && !key.includes('PRIVATE KEY-----')) {
    throw new CommandError(`${flags.key ?? flags.cert} has no private key; give one with --key`);
  }
  await about('cannot use the certificate and key', () => createSecureContext({ ca, cert, key }));
  return { ca, cert, key, servername: flags.servername, rejectUnauthorized: !flags.insecure };
}

export async function transportTo(
  address: string,
  flags: Flags<typeof TRANSPORT_OPTIONS>,
): Promise<Transport> {
  const [, scheme, literal, name, portText, protocol] =
    ADDRESS.exec(isIPv6(address) ? `[${address}]` : address) ?? [];
  const host = literal !== undefined && isIPv6(literal) ? literal : name;
  if (host === undefined || Number(portText) === 0 || Number(portText) > 0xffff) {
    throw new CommandError(
      `"${address}" is not a peer's address, such as ocs.example.net:3868 or [::1]:3868`,
    );
  }
  const inband = flags['inband-tls'];
  if (inband && (flags.tls || scheme === 'aaas'))
    throw new CommandError('give either --inband-tls or TLS from the first byte');
  const secure = scheme === 'aaas' || Object.keys(TLS_OPTIONS).some((option) => option in flags);
  const defaultPort = scheme === 'aaas' ? AAAS_PORT : undefined;
  const port = portText === undefined ? defaultPort : Number(portText);
  if (flags.sctp || protocol === 'sctp') {
    if (protocol === 'tcp') throw new CommandError(`--sctp is given, but "${address}" asks for TCP`);
    if (inband) throw new CommandError('SCTP has no --inband-tls; give --tls');
    const { sctp } = await import('../sctp.js');
    return sctp({ host, port, tls: secure ? await tlsOptions(flags) : undefined });
  }
  if (!secure) return tcp({ host, port });
  return tcp({ host, port, [inband ? 'inbandTls' : 'tls']: await tlsOptions(flags) });
}
