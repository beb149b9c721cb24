/** Just enough of a SIP caller and callee to make Kamailio send its Diameter requests. */
import { createHash, randomUUID } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

const HOST = '127.0.0.1';
const [CALLER, CALLEE] = [22070, 22071];
/** RFC 3261's T1. A request is repeated this often, which also covers a Kamailio that is still starting. */
const T1 = 500;

export const md5 = (text: string) => createHash('md5').update(text).digest('hex');

const headers = (text: string, name: string) =>
  text
    .split('\r\n\r\n')[0]!
    .split('\r\n')
    .filter((line) => line.toLowerCase().startsWith(`${name.toLowerCase()}:`));
const header = (text: string, name: string) => headers(text, name)[0]!.replace(/^[^:]*: */, '');

function format(lines: string[], body = '') {
  const type = body ? ['Content-Type: application/sdp'] : [];
  return [...lines, ...type, `Content-Length: ${body.length}`, '', body].join('\r\n');
}

const sdp = (port: number) =>
  `v=0\r\no=- 1 1 IN IP4 ${HOST}\r\ns=-\r\nc=IN IP4 ${HOST}\r\nt=0 0\r\n` +
  `m=audio ${port} RTP/AVP 0\r\nb=AS:64\r\na=rtpmap:0 PCMU/8000\r\na=sendrecv\r\n`;

function accept(request: string) {
  const to = header(request, 'To');
  const lines = [
    'SIP/2.0 200 OK',
    ...['Via', 'Record-Route', 'From', 'Call-ID', 'CSeq'].flatMap((name) => headers(request, name)),
    `To: ${to.includes('tag=') ? to : `${to};tag=b`}`,
    `Contact: <sip:bob@${HOST}:${CALLEE}>`,
  ];
  return format(lines, request.startsWith('INVITE') ? sdp(22082) : '');
}

async function bound(port: number, receive: (text: string, port: number) => void) {
  const socket = createSocket('udp4', (data, from) => receive(data.toString(), from.port));
  await once(socket.bind(port, HOST), 'listening');
  onTestFinished(async () => void (await once(socket.close(), 'close')));
  return socket;
}

/** Phones whose proxy is on this port. A request resolves with the text of its final response. */
export async function phones(proxy: number) {
  const waiting = new Map<string, { resolve: (response: string) => void; timer: NodeJS.Timeout }>();
  const caller = await bound(CALLER, (text) => {
    const request = waiting.get(`${header(text, 'Call-ID')} ${header(text, 'CSeq')}`);
    clearInterval(request?.timer);
    if (/^SIP\/2.0 [2-6]/.test(text)) request?.resolve(text);
  });
  const callee = await bound(CALLEE, (text, port) => {
    if (!text.startsWith('ACK')) callee.send(accept(text), port, HOST);
  });
  onTestFinished(() => {
    for (const { timer } of waiting.values()) clearInterval(timer);
  });

  function send(method: string, uri: string, options: any = {}) {
    const { user = 'alice', to = `<${uri}>`, id = randomUUID(), seq = 1, extra = [], body } = options;
    const lines = [
      `${method} ${uri} SIP/2.0`,
      `Via: SIP/2.0/UDP ${HOST}:${CALLER};branch=z9hG4bK${randomUUID()}`,
      'Max-Forwards: 70',
      `From: <sip:${user}@ims.test>;tag=a`,
      `To: ${to}`,
      `Call-ID: ${id}`,
      `CSeq: ${seq} ${method}`,
      `Contact: <sip:${user}@${HOST}:${CALLER}>`,
    ];
    const transmit = () => caller.send(format([...lines, ...extra], body), proxy, HOST);
    transmit();
    return new Promise<string>((resolve) => {
      if (method === 'ACK') return resolve('');
      waiting.set(`${id} ${seq} ${method}`, { resolve, timer: setInterval(transmit, T1) });
    });
  }

  /** Without a `nonce`, this is a first attempt, which only names the user. */
  function register(
    user: string,
    { expires = 600, algorithm = 'MD5', nonce = '', password = '', seq = 1 } = {},
  ) {
    const secret = md5(`${user}@ims.test:ims.test:${password}`);
    const digest = md5(`${secret}:${nonce}:00000001:c:auth:${md5('REGISTER:sip:ims.test')}`);
    const response = nonce ? `"${digest}", qop=auth, nc=00000001, cnonce="c"` : '""';
    const extra = [
      `Expires: ${expires}`,
      'P-Visited-Network-ID: ims.test',
      `X-Algorithm: ${algorithm}`,
      `Authorization: Digest username="${user}@ims.test", realm="ims.test", nonce="${nonce}", uri="sip:ims.test", response=${response}`,
    ];
    return send('REGISTER', 'sip:ims.test', { user, to: `<sip:${user}@ims.test>`, id: user, seq, extra });
  }

  async function invite() {
    const extra = [
      'P-Asserted-Identity: <sip:alice@ims.test>',
      'P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000001',
    ];
    const response = await send('INVITE', 'sip:bob@ims.test', { body: sdp(22080), extra });
    const dialog = {
      id: header(response, 'Call-ID'),
      to: header(response, 'To'),
      extra: headers(response, 'Record-Route').map((line) => line.replace('Record-', '')),
    };
    const contact = `sip:bob@${HOST}:${CALLEE}`;
    await send('ACK', contact, dialog);
    return { response, bye: () => send('BYE', contact, { ...dialog, seq: 2 }) };
  }

  return { register, invite, message: (user: string) => send('MESSAGE', `sip:${user}@ims.test`) };
}
