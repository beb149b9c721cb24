import { sctp } from 'diameter-actors/sctp';
import { expect, test, vi } from 'vitest';
import { aca, accountingServer, acr, ours, upTo } from '../interop/support/nodes.js';
import { otp } from '../interop/support/otp.js';
import { eventually } from '../support/async.js';
import { eventTypes } from '../support/events.js';

const OURS = ['127.0.0.1', '127.0.0.3'];
/** The OTP node has 127.0.0.1 as well. */
const SECOND_ADDRESS = '{ip, {127,0,0,2}}';
const PATIENT = { timeout: 60_000 };

test.each(['listen', 'dial'])(
  'multihomed SCTP carries requests both ways when OTP is to %s',
  async (role) => {
    const theirs = otp('accounting', 'otp.example.net');
    const handler = vi.fn((request) => aca(request));
    const service = await ours('ours.example.net', accountingServer(handler), { capxTimeout: 60_000 });
    const options = { packet: 'raw', outboundStreams: 2 } as const;
    let seenByOtp: any;
    if (role === 'listen') {
      const port = await theirs.listenWith('diameter_sctp', SECOND_ADDRESS);
      await service.dial(port, {
        connect: sctp({ host: '127.0.0.2', port, localAddress: OURS, ...options }),
      });
      seenByOtp = await theirs.next('up');
    } else {
      const port = await service.listen({ listen: sctp({ host: OURS, port: 0, ...options }) });
      seenByOtp = await theirs.dialWith('diameter_sctp', port, SECOND_ADDRESS);
    }

    const peer = await service.waitForPeer(PATIENT);
    expect([...peer.remote['Host-IP-Address']].sort()).toEqual(['127.0.0.1', '127.0.0.2']);
    expect(seenByOtp.addresses.map((octets) => octets.join('.')).sort()).toEqual(OURS);
    for (const number of upTo(6)) {
      expect((await service.call('acct', 'ACR', acr(number), PATIENT)).msg['Result-Code']).toBe(2001);
      expect((await theirs.call(acr(number))).msg).toMatchObject({
        'Result-Code': 2001,
        'Accounting-Record-Number': number,
      });
    }
    // OTP has more outbound streams than we do, and its requests are answered all the same.
    expect(Math.max(...handler.mock.calls.map(([request]) => request.transportData.stream))).toBeGreaterThan(
      1,
    );
    await theirs.disconnect();
    await eventually(() => expect(eventTypes(service)).toContain('down'));
  },
);
