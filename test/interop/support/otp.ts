import { fileURLToPath } from 'node:url';
import { identity } from '../../support/network.js';
import { start } from '../../support/processes.js';

const SCRIPT = fileURLToPath(new URL('otp-peer.escript', import.meta.url));

/** A value as OTP's `map` format has it. */
function term(value: any): string {
  if (typeof value === 'string') return term(Buffer.from(value));
  if (Buffer.isBuffer(value)) return `<<${value.join()}>>`;
  if (Array.isArray(value)) return `[${value.map(term)}]`;
  if (value instanceof Date) {
    const [year, month, day, hour, minute, second] = value.toISOString().split(/\D/).map(Number);
    return `{{${year},${month},${day}},{${hour},${minute},${second}}}`;
  }
  if (typeof value !== 'object') return String(value);
  return `#{${Object.entries(value).map(([name, each]) => `'${name}' => ${term(each)}`)}}`;
}

/** An OTP node. As `accounting` it sends ACRs, and answers them with their own AVPs. */
export function otp(role: 'accounting' | 'relay', host: string, watchdogTimer = 600_000) {
  const { line, tell } = start('escript', [
    SCRIPT,
    role,
    host,
    identity(host)['Origin-Realm'],
    watchdogTimer,
  ]);
  /** What it reported with the next event of this kind. */
  const next = async (word: string) => JSON.parse((await line(new RegExp(`^${word} (.*)`)))[1]!);
  const ask = (command: string, word: string) => {
    tell(`${command}.`);
    return next(word);
  };
  return {
    next,
    /** Resolves with the port. */
    listen: (): Promise<number> => ask('listen', 'listening'),
    /** Resolves with what it learnt of the peer. */
    dial: (port: number) => ask(`{connect, ${port}}`, 'up'),
    /** As `listen` and `dial`, with the transport's configuration and other options as Erlang text. */
    listenWith: (module: string, config: string, options = ''): Promise<number> =>
      ask(`{listen, ${module}, [{port, 0}, ${config}], [${options}]}`, 'listening'),
    dialWith: (module: string, port: number, config: string, options = '') =>
      ask(`{connect, ${module}, [{raddr, {127,0,0,1}}, {rport, ${port}}, ${config}], [${options}]}`, 'up'),
    startSsl: () => ask('start_ssl', 'started'),
    /** Resolves with the next answer, which is this request's if only one is pending. */
    call: (avps: object) => ask(`{call, ${term(avps)}}`, 'answer'),
    disconnect: () => ask('disconnect', 'down'),
    /** How many answers with Result-Code 2001 it has sent or received for a command. */
    async successes(direction: 'send' | 'recv', commandCode: number): Promise<number> {
      const rows = await ask('statistics', 'statistics');
      return rows
        .filter(([code, way, result]) => code === commandCode && way === direction && result === 2001)
        .reduce((sum, row) => sum + row[3], 0);
    },
  };
}

/** An OTP client that calls the peers on these ports without pause. Ending it gives the count of each outcome. */
export function otpTraffic(ports: number[]) {
  const script = fileURLToPath(new URL('otp-traffic.escript', import.meta.url));
  const { tell, exit, lines } = start('escript', [script, ...ports]);
  return async (): Promise<Record<string, number>> => {
    tell('stop');
    if ((await exit).status !== 0) throw new Error(lines.join('\n'));
    const rows = lines.map((line) => /^outcome (\d+) (.*)/.exec(line)).filter((row) => row !== null);
    return Object.fromEntries(rows.map(([, count, outcome]) => [outcome, Number(count)]));
  };
}
