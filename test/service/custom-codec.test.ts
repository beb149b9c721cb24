import { loadDictionary } from 'diameter-actors/compiler';
import { expect, test } from 'vitest';
import { network } from '../support/network.js';

test('a dictionary whose custom codec module is missing is refused when the service starts', async () => {
  const source = '@id 9\n@name zones\n@avp_types\nZone 9000 OctetString M\n@custom_types zone_codec\nZone\n';
  const started = network().service('a.example.net', { dictionary: loadDictionary(source) });
  await expect(started).rejects.toMatchObject({
    code: 'invalid_option',
    message: expect.stringContaining('zone_codec'),
  });
});
