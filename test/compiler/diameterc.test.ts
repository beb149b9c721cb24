import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate, parse } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { folder, manifest, root } from '../support/files.js';
import { node } from './support.js';

const FILES = {
  'app.dia': '@name zones @id 9 @inherits common @enum Kind FAR 2',
  'lib/kinds.dia': '@avp_types Kind 1 Enumerated - @custom_types kind_codec Kind',
  'other.dia': '@id 10',
  'bad.dia': '@id x',
};

function project(files: Record<string, string> = FILES) {
  const at = folder(files);
  return {
    at,
    run: (line: string) => node(at(), join(root, manifest.bin.diameterc), ...line.split(' ').filter(Boolean)),
    read: (name: string) => readFileSync(at(name), 'utf8'),
    written: () => readdirSync(at('out')).sort(),
  };
}

describe('diameterc', () => {
  it('writes a module and its declarations under the @name, silently, and again', () => {
    const { at, run, read } = project();
    const line = '-i lib --inherits common/kinds --prefix p --module kind_codec=./k.js app.dia';
    expect(run(line)).toMatchObject({ status: 0, stdout: '', stderr: '' });
    expect(run(line).status).toBe(0);
    const options = {
      include: [at('lib')],
      inherits: ['common/kinds'],
      prefix: 'p',
      modules: { kind_codec: './k.js' },
    };
    const { javascript, declarations } = generate(at('app.dia'), options);
    expect([read('zones.js'), read('zones.d.ts')]).toEqual([javascript, declarations]);
  });

  it.each([
    ['-E other.dia', ['other.d.ts']],
    ['-H --name renamed other.dia', ['renamed.js']],
    ['--mjs other.dia', ['other.d.mts', 'other.mjs']],
    ['-H -i lib --inherits - --inherits kinds app.dia other.dia', ['other.js', 'zones.js']],
  ])('given %s writes %j', (line, files) => {
    const { run, written } = project();
    expect(run(`-o out ${line}`).status).toBe(0);
    expect(written()).toEqual(files);
  });

  it('reports a faulty file, compiles the others, and exits with 1', () => {
    const { run, written } = project();
    const { status, stderr } = run('-o out -H bad.dia none.dia other.dia');
    expect(status).toBe(1);
    expect(stderr).toBe(
      'bad.dia:1:5: expected an application id, found "x"\n  @id x\n      ^\nnone.dia: cannot be read: no such file\n',
    );
    expect(written()).toEqual(['other.js']);
  });

  it('converts XML to .dia, and flattens', () => {
    const xml = '<avp name="Box" code="3"><grouped><gavp name="Lost"/></grouped></avp>';
    const { at, run } = project({ ...FILES, 'acme.xml': xml });
    expect(run('--dia acme.xml')).toMatchObject({
      status: 0,
      stderr: 'warning: acme.xml:1: Lost is left out of Box: it is not defined\n',
    });
    expect(run('--flatten -i lib --inherits common/kinds --inherits acme app.dia').status).toBe(0);
    expect(parse(at('zones.dia'))).toMatchObject({ inherits: [], avps: [{ name: 'Kind' }, { name: 'Box' }] });
  });

  it.each([
    ['other.dia', 'other.js was not written by diameterc'],
    ['--flatten other.dia', 'other.dia was not written by diameterc'],
    ['-o out up.dia', '"../up" cannot be a file name'],
    ['-o out other.dia twin.dia', 'twin.dia: other.dia is also named "other"'],
  ])('given %s overwrites nothing', (line, message) => {
    const files = {
      'other.dia': '@id 1',
      'other.js': 'mine',
      'up.dia': "@name '../up'",
      'twin.dia': '@name other',
    };
    const { run, read } = project(files);
    expect(run(line)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
    expect([read('other.dia'), read('other.js')]).toEqual(['@id 1', 'mine']);
  });

  it.each([
    ['', 'no dictionary file is given'],
    ['--inherit x a.dia', 'unknown option --inherit; did you mean "--inherits"?'],
    ['-z a.dia', 'unknown option -z; see --help'],
    ['--name x a.dia b.dia', '--name takes a single file'],
    ['--module x a.dia', '--module takes NAME=PATH'],
    ['a.dia -o', 'argument missing'],
  ])('given "%s" explains the wrong usage and exits with 2', (line, message) => {
    expect(project().run(line)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });

  it('lists its options for --help', () => {
    expect(project().run('--help')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('--inherits OLD/NEW'),
    });
  });
});
