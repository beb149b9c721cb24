import { expect, it } from 'vitest';
import { aca, accountingClient, accountingServer, acr, ours, realmRelay, upTo } from './support/nodes.js';
import { otp } from './support/otp.js';

it("our relay carries traffic between OTP's client and server", async () => {
  const server = otp('accounting', 'server.example.net');
  const client = otp('accounting', 'client.example.com');
  const relay = await ours('relay.example.org', realmRelay);
  await relay.dial(await server.listen());
  await server.next('up');
  await client.dial(await relay.listen());

  const answer = await client.call(acr(5, { 'User-Name': ['Zoë'] }));
  expect(await server.next('request')).toMatchObject({
    msg: { 'Origin-Host': 'client.example.com', 'Route-Record': ['client.example.com'] },
    errors: [],
  });
  expect(answer).toMatchObject({
    msg: { 'Result-Code': 2001, 'Origin-Host': 'server.example.net', 'User-Name': ['Zoë'] },
    errors: [],
  });

  const answers = await Promise.all(upTo(200).map((number) => client.call(acr(number))));
  expect(new Set(answers.map(({ msg }) => msg['Accounting-Record-Number']))).toEqual(new Set(upTo(200)));

  const backwards = await server.call(acr(0, { 'Destination-Realm': 'example.com' }));
  expect(backwards.msg).toMatchObject({ 'Result-Code': 2001, 'Origin-Host': 'client.example.com' });

  const refusal = (code: number) => ({
    name: 'answer-message',
    msg: { 'Result-Code': code, 'Origin-Host': 'relay.example.org' },
    errors: [],
  });
  expect(await client.call(acr(0, { 'Destination-Realm': 'nowhere.example' }))).toMatchObject(refusal(3002));
  expect(await client.call(acr(0, { 'Route-Record': ['relay.example.org'] }))).toMatchObject(refusal(3005));
});

it("OTP's relay carries traffic between our client and server", async () => {
  const routes = new Set<string>();
  const handler = (request) => {
    routes.add(request.msg['Route-Record'].join());
    return aca(request);
  };
  const relay = otp('relay', 'relay.example.org');
  const server = await ours('server.example.net', accountingServer(handler));
  const client = await ours('client.example.com', accountingClient);
  await relay.dial(await server.listen());
  await client.dial(await relay.listen());
  await relay.next('up');
  const call = (msg) => client.call('acct', 'ACR', msg, { timeout: 60_000 });

  const answers = await Promise.all(upTo(200).map((number) => call(acr(number))));
  expect(answers.map(({ msg }) => msg)).toMatchObject(
    upTo(200).map((number) => ({ 'Origin-Host': 'server.example.net', 'Accounting-Record-Number': number })),
  );
  expect([...routes]).toEqual(['client.example.com']);

  const refusal = (code: number) => ({ 'Result-Code': code, 'Origin-Host': 'relay.example.org' });
  expect((await call(acr(0, { 'Destination-Realm': 'nowhere.example' }))).msg).toMatchObject(refusal(3002));
  expect((await call(acr(0, { 'Route-Record': ['relay.example.org'] }))).msg).toMatchObject(refusal(3005));
  expect([...client.logs, ...server.logs]).toEqual([]);
});
