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
  ['ocs.example.net', { sctp: true }, 'sctp ocs.example.net:3868'],
  ['aaa://ocs.example.net:3869;transport=sctp', {}, 'sctp ocs.example.net:3869'],
  ['ocs.example.net', { sctp: true, tls: true }, 'tls/sctp ocs.example.net:5868'],
])('the address %s with %j stands for %s', async (address, flags, name) => {
  expect((await transportTo(address, flags)).name).toBe(name);
});

it.each([
  ['aaa://ocs.example.net;transport=tcp', { sctp: true }, 'asks for TCP'],
  ['ocs.example.net', { sctp: true, 'inband-tls': true }, 'SCTP has no --inband-tls'],
])('the address %s with %j is refused', async (address, flags, message) => {
  await expect(transportTo(address, flags)).rejects.toThrow(message);
});
