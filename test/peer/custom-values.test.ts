import { loadDictionary } from 'diameter-actors/compiler';
import { expect, test } from 'vitest';
import { network } from '../support/network.js';

const SOURCE = `@id 9
@name trees
@inherits diameter_gen_base_rfc6733
@avp_types
Tree 9000 OctetString M
@custom_types trees
Tree
@messages
Ask ::= < Diameter Header: 900, REQ > { Origin-Host } { Origin-Realm } { Tree }
Tell ::= < Diameter Header: 900 > { Origin-Host } { Origin-Realm } { Result-Code }
`;

const values = {
  'refers to itself': () => {
    const root: any = { children: [] };
    root.children.push({ parent: root });
    return root;
  },
  'is deeper than the stack': () => Array.from({ length: 50_000 }).reduce((inner) => ({ inner }), {}),
  'shares its parts': () => Array.from({ length: 60 }).reduce((part) => [part, part], {}),
  'throws when read': () => ({
    get branch() {
      throw new Error('boom');
    },
  }),
};

test.each(Object.entries(values))("a busy peer can weigh a codec's value that %s", async (_what, decode) => {
  const Tree = { encode: () => Buffer.from('t'), decode };
  const dictionary = loadDictionary(SOURCE, { modules: { trees: { Tree } } });
  const { server, service, connect, clock, diameter } = network();
  const handleRequest = { Ask: () => ({ 'Result-Code': 2001 }) };
  // So low a limit has every request weighed.
  const ocs = await server(
    undefined,
    { dictionary, handleRequest },
    { limits: { maxUnansweredBytes: 1024 } },
  );
  const client = await service('client.example.com', { dictionary });
  await connect(client, ocs);
  const answer: any = await clock.run(client.call('cc', 'Ask', { Tree: 1 }));
  expect([answer.msg['Result-Code'], diameter.debug.crashes()]).toEqual([2001, []]);
});
