import { format, generate, loadDictionary, parse } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { folder } from '../support/files.js';
import { failure, faults } from './support.js';

const GROUP = '@avp_types G 1 Grouped - X 2 Time -\n@grouped\n';
const PAIR = '@id 1 @messages A ::= <Diameter Header: 1>\n';

describe('a faulty dictionary', () => {
  it('is reported with file, line, column, the source line and a suggestion', () => {
    const path = folder({ 'zone.dia': '@avp_types\n\tZone 1 Unsigend32 M\n' })('zone.dia');
    const error = failure(() => loadDictionary(path));
    const message = 'unknown type "Unsigend32"; did you mean "Unsigned32"?';
    expect(error.problems).toEqual([
      { file: path, line: 2, column: 9, sourceLine: '\tZone 1 Unsigend32 M', message },
    ]);
    expect(error.message.split('\n')).toEqual([
      `${path}:2:9: ${message}`,
      '      Zone 1 Unsigend32 M',
      '             ^',
    ]);
  });

  it('has all its faults reported, and none that merely follows from another', () => {
    const text = `@id 1
@inherits base
@avp_types
  A 1001 Unsigned32
  B 1002 Text M
  C 1003 Grouped M
  D 1004 Time M
@messages
  R ::= < Diameter Header: 1, REQ >
    { A } { B }
    { Orign-Host }
    [ D
    [ Nothing-Like-It ]
  S ::= < Diameter Header: 1 >
@enun D
`;
    expect(faults(() => loadDictionary(text))).toEqual([
      '4:20 expected flags (any of V, M and P, or "-" for none), found "B"',
      '5:10 unknown type "Text"',
      '6:3 C is Grouped, but @grouped does not give its members',
      '11:7 the AVP Orign-Host is neither defined nor inherited; did you mean "Origin-Host"?',
      '12:8 expected "]", found "["',
      '13:7 the AVP Nothing-Like-It is neither defined nor inherited',
      '15:1 unknown section @enun; did you mean "@enum"?',
    ]);
  });

  it.each([
    ['stray\n@id 1', '1:1 expected a section such as @avp_types, found "stray"'],
    ['@id 1\n@id 2', '2:1 @id is already given at <text>:1'],
    ['@id 4294967296\n', '1:5 an application id must be from 0 to 4294967295'],
    ['@vendor 1\n', "1:10 expected the vendor's name, found the end of the file"],
    [
      '@id 1\n# a note, with words\n@name x',
      '2:1 unexpected character "#" (U+0023); a comment starts with ";"',
    ],
    ["@name 'open\n", '1:7 the quote is not closed on its line'],
    ['@avp_types\nX 1 Time MM', '2:10 the flag M is repeated; write any of V, M and P, or "-" for none'],
    ['@avp_types\nX 1 Time m', '2:10 unknown flag "m"; write any of V, M and P, or "-" for none'],
    [
      '@avp_types\nX 1 Time V',
      '2:1 X has the V flag, but neither @vendor nor @avp_vendor_id gives its vendor',
    ],
    ['@avp_types X 1 Time -\nX 1 Time -', '2:1 X is already defined at <text>:1'],
    ['@avp_types X 1 Time -\nY 1 Time -', '2:1 the code 1 of Y is already used at <text>:1'],
    ['@avp_types\nAVP 1 Time -', '2:1 the name AVP stands for any AVP, and cannot be defined'],
    ['@avp_types X 1 Time -\n@avp_vendor_id 1 X', '2:18 X is given a vendor id, but has no V flag'],
    ['@avp_types X 1 Time -\n@codecs a X @custom_types b X', '2:11 X already has a custom codec at <text>:2'],
    ['@avp_types X 1 Time -\n@enum X A 1', '2:7 X is Time, not Enumerated; @define names values of any type'],
    ['@avp_types X 1 Enumerated -\n@enum X A 1 A 2', '2:13 X already has the label A at <text>:2'],
    ['@enum X A 1\n', '1:7 the AVP X is neither defined nor inherited'],
    ['@grouped G ::= <AVP Header: 1>\n', "1:10 G is not in this file's @avp_types"],
    [`${GROUP}G ::= <AVP Header: 9>`, '3:1 G has the code 9 here, but 1 at <text>:1'],
    [`${GROUP}G ::= <AVP Header: 1 5>`, '3:1 G has a vendor id here, but no V flag at <text>:1'],
    [
      `${GROUP}G ::= <AVP Header: 1> X ::= <AVP Header: 2>`,
      '3:23 X has members, but its type at <text>:1 is Time',
    ],
    [`${GROUP}G ::= <AVP Header: 1> {X} [X]`, '3:28 X already has a rule at <text>:3'],
    [`${GROUP}G ::= <AVP Header: 1> 3*2{X}`, '3:23 X is to occur at least 3 and at most 2 times'],
    [
      `${GROUP}G ::= <AVP Header: 1> [X] [Y] @avp_types Y 2 Time -`,
      '3:28 Y has the same code and vendor as X',
    ],
    [`${GROUP}G := <AVP Header: 1> [X]`, '3:3 expected "::=", found ":="'],
    [
      '@messages R ::= <Diameter Header: 1, REQ>\nA ::= <Diameter Header: 1>',
      '1:11 a dictionary with messages needs an @id',
    ],
    [PAIR, '1:17 the answer A has no request with code 1'],
    [`${PAIR}R ::= <Diameter Header: 1, REQ, ERR>`, '2:1 R cannot have both REQ and ERR'],
    [
      `${PAIR}R ::= <Diameter Header: 1, RQE>`,
      '2:28 unknown command flag "RQE"; the flags are REQ, PXY and ERR',
    ],
    [`${PAIR}R ::= <Diameter Header: 1, REQ, 2>`, '2:1 R has the application id 2, but @id is 1'],
    [`${PAIR}A ::= <Diameter Header: 1, REQ>`, '2:1 the message A is already defined at <text>:1'],
    [
      `${PAIR}R ::= <Diameter Header: 1, REQ> B ::= <Diameter Header: 1>`,
      '2:33 the answer with code 1 is already defined at <text>:1',
    ],
  ])('such as %j gets one located error', (text, fault) => {
    expect(faults(() => loadDictionary(text))).toEqual([fault]);
  });

  it('cannot send control sequences to the terminal', () => {
    const { message } = failure(() => parse("@enum '\x1b[2J\u202e' A 1\n"));
    expect(message).toContain('the AVP \\u{1b}[2J\\u{202e} is');
    expect(message.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
  });

  it('shows only the nearby part of a very long line', () => {
    const [, excerpt, caret] = failure(() => parse(`@id 1${' '.repeat(5000)}stray`)).message.split('\n');
    expect(excerpt!.length).toBeLessThan(200);
    expect(excerpt!.slice(caret!.indexOf('^'))).toBe('stray');
  });

  it('stops after a thousand problems, and says so', () => {
    const { problems } = failure(() => parse('?\n'.repeat(5000)));
    expect(problems).toHaveLength(1001);
    expect(problems.at(-1)!.message).toBe('stopped after 1000 problems');
  });
});

describe('bad arguments', () => {
  it('refuses a file that is missing, not a file, or too large', () => {
    const at = folder({ 'large.dia': Buffer.alloc(8 * 1024 * 1024 + 1, ' ') });
    const message = (path) => failure(() => loadDictionary(path)).message;
    expect(message(at('none.dia'))).toBe(`${at('none.dia')}: cannot be read: no such file`);
    expect(message(at())).toContain('not a regular file');
    expect(message(at('large.dia'))).toContain('8388609 bytes is over the limit of 8388608 (8 MiB)');
  });

  it.each([
    [
      () => loadDictionary('@id 1', { includes: [] } as any),
      'unknown option "includes"; did you mean "include"?',
    ],
    [
      () => loadDictionary('@id 1', { include: 'a' } as any),
      'the option include must be an array of non-empty strings',
    ],
    [
      () => generate('@id 1', { modules: { a: {} } } as any),
      'the option modules must be an object of specifiers',
    ],
    [() => loadDictionary(undefined as any), expect.stringContaining('the dictionary must be a path')],
    [() => format(loadDictionary('@id 1') as any), 'format takes the result of parse() or flatten()'],
  ])('names the argument at fault (%#)', (call, message) => {
    expect(call).toThrow(expect.objectContaining({ code: 'invalid_option', message }));
  });
});
