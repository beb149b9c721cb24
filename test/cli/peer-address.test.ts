import { expect, it } from 'vitest';
import { transportTo } from '../../src/cli/peer-address.js';

it.each([
  ['ocs.example.net', {}, 'tcp ocs.example.net:3868'],
  ['::1', {}, 'tcp [::1]:3868'],
  ['aaa://ocs.example.net:3869;transport=tcp', {}, 'tcp ocs.example.net:3869'],
  ['ocs.example.net', { tls: true }, 'tls ocs.example.net:5868'],
  ['ocs.example.net', { 'inband-tls': true }, 'tcp ocs.example.net:3868'],
  ['aaas://ocs.example.net', {}, 'tls ocs.example.net:5658'],
  ['aaas://ocs.example.net:3869', {}, 'tls ocs.example.net:3869'],
])('the address %s with %j stands for %s', async (address, flags, name) => {
  expect((await transportTo(address, flags)).name).toBe(name);
});
