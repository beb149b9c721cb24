#!/usr/bin/env node
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GENERATED_NOTICE } from '../../dictionaries/compiler/generate-module.js';
import { printable } from '../../dictionaries/compiler/problems.js';
import { messageOf } from '../../dictionaries/error.js';
import { type CompileOptions, DictionaryError, flatten, format, generate, parse } from '../compiler.js';
import { Exit, type Flags, readArguments } from './command.js';

const HELP = `Usage: diameterc [options] FILE...

Compiles Diameter dictionaries (.dia, or the XML of Wireshark, go-diameter or jdiameter)
to NAME.js and NAME.d.ts, where NAME is the dictionary's @name.

  -i, --include DIR       also look for inherited dictionaries in DIR (repeatable)
  -o, --outdir DIR        write to DIR, not to the current directory
  -E, --no-module         do not write NAME.js
  -H, --no-declarations   do not write NAME.d.ts
      --name NAME         replace @name
      --prefix PREFIX     replace @prefix
      --inherits NAME     add an @inherits (repeatable, applied in order)
      --inherits -        drop every @inherits so far
      --inherits OLD/NEW  inherit NEW wherever OLD is inherited
      --indirect-inherits also inherit what inherited dictionaries inherit
      --application ID    take this application, by id or name, from XML with several
      --module NAME=PATH  load PATH for @custom_types NAME or @codecs NAME (repeatable)
      --mjs               write NAME.mjs and NAME.d.mts, for a CommonJS package
      --dia               write NAME.dia instead, as when converting XML
      --flatten           write NAME.dia instead, with all that it inherits
  -h, --help              show this text

Exit status: 0 on success, 1 if a file failed, 2 for wrong usage.`;

const OPTIONS = {
  include: { type: 'string', short: 'i', multiple: true },
  outdir: { type: 'string', short: 'o' },
  'no-module': { type: 'boolean', short: 'E' },
  'no-declarations': { type: 'boolean', short: 'H' },
  name: { type: 'string' },
  prefix: { type: 'string' },
  inherits: { type: 'string', multiple: true },
  'indirect-inherits': { type: 'boolean' },
  application: { type: 'string' },
  module: { type: 'string', multiple: true },
  mjs: { type: 'boolean' },
  dia: { type: 'boolean' },
  flatten: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

interface Command {
  readonly flags: Flags<typeof OPTIONS>;
  readonly files: readonly string[];
  readonly modules: Record<string, string>;
}

interface Output {
  readonly name: string;
  readonly texts: readonly (readonly [extension: string, text: string])[];
}

function readCommand(args: string[]): Command {
  const { values: flags, positionals: files } = readArguments(args, OPTIONS);
  if (files.length === 0 && !flags.help) throw new Error('no dictionary file is given; see --help');
  if (files.length > 1 && flags.name !== undefined) throw new Error('--name takes a single file');
  const modules = (flags.module ?? []).map((mapping) => {
    const [, name, specifier] = /^([^=]+)=(.+)$/.exec(mapping) ?? [];
    if (!name || !specifier) throw new Error(`--module takes NAME=PATH, not "${mapping}"`);
    return [name, specifier];
  });
  return { flags, files, modules: Object.fromEntries(modules) };
}

function compile(file: string, { flags, modules }: Command): Output {
  const options: CompileOptions = {
    include: flags.include,
    name: flags.name,
    prefix: flags.prefix,
    inherits: flags.inherits,
    indirectInherits: flags['indirect-inherits'],
    application: flags.application,
    onWarning: (message) => console.error(`warning: ${message}`),
  };
  if (flags.dia || flags.flatten) {
    const parsed = (flags.flatten ? flatten : parse)(file, options);
    return { name: parsed.name, texts: [['.dia', `; ${GENERATED_NOTICE}\n\n${format(parsed)}`]] };
  }
  const { name, javascript, declarations } = generate(file, { ...options, modules });
  const texts: [string, string][] = [];
  if (!flags['no-module']) texts.push([flags.mjs ? '.mjs' : '.js', javascript]);
  if (!flags['no-declarations']) texts.push([flags.mjs ? '.d.mts' : '.d.ts', declarations]);
  return { name, texts };
}

function write({ name, texts }: Output, directory: string): void {
  if (/[/\\:\p{Cc}]/u.test(name))
    throw new Error(`"${name}" cannot be a file name; give another with --name`);
  const files = texts.map(([extension, text]) => ({ path: join(directory, name + extension), text }));
  for (const { path } of files) {
    // The name comes from the dictionary, and may well be that of the user's own server.js or gx.dia.
    if (
      existsSync(path) &&
      statSync(path).size > 0 &&
      !readFileSync(path, 'utf8').includes(GENERATED_NOTICE)
    ) {
      throw new Error(`${path} was not written by diameterc, and is left as it is; use -o or --name`);
    }
  }
  for (const { path, text } of files) {
    mkdirSync(directory, { recursive: true });
    writeFileSync(path, text);
  }
}

function main(args: string[]): Exit {
  let command: Command;
  try {
    command = readCommand(args);
  } catch (thrown) {
    console.error(`diameterc: ${printable(messageOf(thrown).replaceAll('\n', ' '))}`);
    return Exit.usage;
  }
  if (command.flags.help) {
    console.log(HELP);
    return Exit.success;
  }
  const written = new Map<string, string>();
  let status: Exit = Exit.success;
  for (const file of new Set(command.files)) {
    try {
      const output = compile(file, command);
      const rival = written.get(output.name);
      if (rival) throw new Error(`${rival} is also named "${output.name}"`);
      written.set(output.name, file);
      write(output, command.flags.outdir ?? '.');
    } catch (thrown) {
      console.error(
        thrown instanceof DictionaryError ? thrown.message : printable(`${file}: ${messageOf(thrown)}`),
      );
      status = Exit.failure;
    }
  }
  return status;
}

process.exitCode = main(process.argv.slice(2));
