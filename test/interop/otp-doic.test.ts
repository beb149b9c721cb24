import { fileURLToPath } from 'node:url';
import { answerMessage } from 'diameter-actors';
import { describe, expect, it } from 'vitest';
import { eventually } from '../support/async.js';
import { start } from '../support/processes.js';
import { accountingClient, acr, ours } from './support/nodes.js';
import { tap } from './support/tap.js';
import { dissect } from './support/tshark.js';

const SCRIPT = fileURLToPath(new URL('support/otp-doic.escript', import.meta.url));
const { dictionary } = Object.values<any>(accountingClient)[0];
const FIELDS = ['OC-Feature-Vector', 'OC-Report-Type', 'OC-Reduction-Percentage', 'OC-Validity-Duration'];

describe('DOIC with a scripted OTP peer, whose own dictionary reads and writes the AVPs', () => {
  it('we announce it, and obey its report', async () => {
    const otp = start('escript', [SCRIPT, 'server']);
    const [, port] = await otp.line(/^listening (\d+)/);
    const client = await ours('client.example.com', { acct: { dictionary } }, { doic: { reactTo: true } });
    await client.dial(Number(port));
    // OTP may drop a request that follows its CEA at once.
    await otp.line(/^up/);
    await client.call('acct', 'ACR', acr(), { timeout: 60_000 });
    expect((await otp.line(/^offered (.*)/))[1]).toBe('5');
    expect(client.info('overload').reports).toEqual([
      { direction: 'received', type: 'host', name: 'otp.example.net', applicationId: 3, reduction: 100 },
    ]);
    await expect(client.call('acct', 'ACR', acr())).rejects.toMatchObject({ code: 'overload' });
  });

  it('it reads our report, and so does tshark', async () => {
    const busy = { acct: { dictionary, handleRequest: () => answerMessage(3004) } };
    const server = await ours('server.example.net', busy, { doic: { reportTo: true } });
    const wire = await tap(await server.listen());
    const otp = start('escript', [SCRIPT, 'client', wire.port]);
    expect((await otp.line(/^report (.*)/))[1]).toBe('vector=1 type=0 reduction=50 validity=5');

    const reporting = () =>
      wire.messages.map(({ bin }) => bin).filter((bin) => bin.includes('0000026f', 20, 'hex'));
    await eventually(() => expect(reporting()).not.toEqual([]));
    const fields = FIELDS.map((name) => `diameter.${name}`);
    const frames = await dissect(reporting(), fields);
    const frame = frames.find((each) => each['diameter.OC-Report-Type'])!;
    expect(fields.map((field) => frame[field])).toEqual([['1'], ['0'], ['50'], ['5']]);
    expect([frame['_ws.malformed'], frame['_ws.expert.message']]).toEqual([undefined, undefined]);
  });
});
