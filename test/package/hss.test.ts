import { join } from 'node:path';
import { createDiameter, tcp } from 'diameter-actors';
import { decodeTbcd, encodeFlags, encodePlmn, resultOf } from 'diameter-actors/3gpp';
import s6a from 'diameter-actors/dictionaries/s6a';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { folder, root } from '../support/files.js';
import { start } from '../support/processes.js';

test('the example HSS takes a subscriber from attach to purge, and refuses strangers and roaming', async () => {
  const outfile = folder({})('hss.mjs');
  const js =
    "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);";
  const entryPoints = [join(root, 'docs/examples/hss.ts')];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', banner: { js } });
  const [, realm, port] = await start(process.execPath, [outfile, '0']).line(
    /^hss\.(\S+) listens on port (\d+)$/,
  );

  const diameter = createDiameter();
  onTestFinished(() => diameter.stop());
  const mme = await diameter.startService('mme', {
    capabilities: { 'Origin-Host': 'mme.example.net', 'Origin-Realm': 'example.net' },
    applications: { s6a: { dictionary: s6a } },
  });
  await mme.addTransport({ connect: tcp({ host: '127.0.0.1', port: Number(port) }) });
  await mme.waitForPeer();

  const common = {
    'Session-Id': 's',
    'Auth-Session-State': 1,
    'Destination-Realm': realm,
    'User-Name': '001010123456789',
  };
  const home = { ...common, 'Visited-PLMN-Id': encodePlmn({ mcc: '001', mnc: '01' }) };
  const flags = encodeFlags('ULR-Flags', ['S6a/S6d-Indicator', 'Skip-Subscriber-Data']);
  const update = (more = {}) =>
    mme.call('s6a', 'ULR', { ...home, 'RAT-Type': 1004, 'ULR-Flags': flags, ...more });

  expect((await mme.call('s6a', 'AIR', home)).msg['Authentication-Info']['E-UTRAN-Vector']).toHaveLength(1);
  expect(decodeTbcd((await update()).msg['Subscription-Data'].MSISDN)).toBe('15555550100');
  expect((await update()).msg).not.toHaveProperty('Subscription-Data');
  expect(resultOf(await update({ 'User-Name': '001019999999999' })).name).toBe('ERROR_USER_UNKNOWN');
  const abroad = await update({ 'Visited-PLMN-Id': encodePlmn({ mcc: '234', mnc: '15' }) });
  expect(resultOf(abroad).name).toBe('ERROR_ROAMING_NOT_ALLOWED');
  expect((await mme.call('s6a', 'PUR', common)).msg['PUA-Flags']).toBe(1);
});
