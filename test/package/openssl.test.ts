/** TLS material as the `openssl` command writes it. */
import { readFileSync } from 'node:fs';
import { tcp, updateTls } from 'diameter-actors';
import { expect, test } from 'vitest';
import { folder } from '../support/files.js';
import { host, resultOf, sockets } from '../transport/support.js';
import { succeed } from './support.js';

test.each(['rsa:2048', 'ed25519'])(
  'a PFX and a CRL made with %s keys replace those of a listener',
  async (kind) => {
    const at = folder({
      index: '',
      number: '01\n',
      cnf: '[ca]\ndefault_ca=d\n[d]\ndatabase=index\ncrlnumber=number\ndefault_md=default\ndefault_crl_days=2\n',
    });
    const openssl = (line: string) => succeed(at(), 'openssl', ...line.split(' '));
    const read = (name: string) => readFileSync(at(name));
    async function make(
      name: string,
      more = ' -CA root.pem -CAkey root.key -addext subjectAltName=IP:127.0.0.1',
    ) {
      await openssl(
        `req -x509 -newkey ${kind} -nodes -keyout ${name}.key -out ${name}.pem -subj /O=Test/CN=${name}${more}`,
      );
      return { ca: read('root.pem'), cert: read(`${name}.pem`), key: read(`${name}.key`) };
    }
    await make('root', '');
    const [first, revoked, good] = [await make('first'), await make('revoked'), await make('good')];
    await make('second');
    await openssl('pkcs12 -export -in second.pem -inkey second.key -out second.pfx -passout pass:sesame');
    await openssl(
      'ca -config cnf -cert root.pem -keyfile root.key -revoke revoked.pem -crl_reason keyCompromise',
    );
    await openssl('ca -config cnf -cert root.pem -keyfile root.key -gencrl -out root.crl');

    const { service, client } = sockets();
    const ocs = await service('ocs.example.net');
    const listen = tcp({ host, port: 0, tls: first });
    const { port } = (await ocs.addTransport({ listen })).address;
    const pgw = await client(port, { tls: revoked });
    await pgw.event('up');
    updateTls(listen, { pfx: read('second.pfx'), passphrase: 'sesame', crl: read('root.crl') });
    await pgw.event('down');
    const mme = await service('mme.example.com');
    await mme.addTransport({ connect: tcp({ host, port, tls: good }) });
    expect((await mme.event('up')).peer.certificate.subject).toBe('O=Test\nCN=second');
    expect(await resultOf(mme)).toBe(2001);
  },
);
