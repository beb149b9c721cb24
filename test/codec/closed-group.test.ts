import { decode, encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import { expect, it } from 'vitest';

it('reports 5008 for a base AVP in a closed group, though the application never uses that AVP', () => {
  const productName = { code: 269, data: Buffer.from('stray') };
  const { bin } = encode(accounting, 'ACR', {
    'Session-Id': 'client.example.com;1;1',
    'Origin-Host': 'client.example.com',
    'Origin-Realm': 'example.com',
    'Destination-Realm': 'example.net',
    'Accounting-Record-Type': 1,
    'Accounting-Record-Number': 0,
    'Vendor-Specific-Application-Id': { 'Vendor-Id': 1, 'Acct-Application-Id': 3, AVP: [productName] },
  });
  expect(decode(accounting, bin).errors).toMatchObject([
    { code: 5008, path: ['Vendor-Specific-Application-Id', 'Product-Name'] },
  ]);
});
