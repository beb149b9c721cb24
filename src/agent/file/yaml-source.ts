/** The file as YAML: its data, the faults in its syntax, and the line and column of each value. */
import {
  type Document,
  type ErrorCode,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type YAMLError,
} from 'yaml';
import { type Fault, FaultyFile, type Path, type Problem, quote, reasonOf, showPath } from './faults.js';

const ALIGN = 'indent the keys of one entry alike, and put a space after each ":" and "-"';
const QUOTE_IT = 'put the value in quotes';

const ADVICE: Partial<Record<ErrorCode, string>> = {
  BAD_ALIAS: QUOTE_IT,
  BAD_DQ_ESCAPE: 'use single quotes around a value with a backslash',
  BAD_SCALAR_START: QUOTE_IT,
  BLOCK_AS_IMPLICIT_KEY: `${ALIGN}, or put a value with ": " in quotes`,
  NON_STRING_KEY: `if this is an IPv6 address, ${QUOTE_IT}`,
  TAG_RESOLVE_FAILED: QUOTE_IT,
};

const OPENING: Record<string, string> = { ']': '[', '}': '{' };

/** What YAML takes for text, though it looks like indentation. Web pages and word processors put these in. */
const FALSE_SPACE = /^[ \t-]*(?:[\w.-]+:)?[\u00a0\u2000-\u200b\u202f\u3000]/m;
const TAB_INDENT = /^ *\t(?![ \t]*(?:#|$))/m;
const BARE_IPV6 = /(?<!['"])\[[\da-f]*:[\da-f:.]*\]:\d+/i;

export class YamlSource {
  /** Every scalar is text, as it was written, so that 00101 keeps its zeros. */
  readonly data: unknown;
  readonly #lines = new LineCounter();
  readonly #document: Document;

  /** @throws FaultyFile */
  constructor(
    private readonly text: string,
    isGuessed = false,
  ) {
    this.#document = parseDocument(text, {
      schema: 'failsafe',
      merge: true,
      stringKeys: true,
      prettyErrors: false,
      lineCounter: this.#lines,
    });
    const faults = [...this.#syntaxFaults(), ...(isGuessed ? this.#guessedValues() : [])];
    if (faults.length > 0) throw new FaultyFile(faults);
    try {
      this.data = this.#document.toJS({ maxAliasCount: 10_000 });
    } catch (thrown) {
      throw new FaultyFile([this.#faultAt(0, `${reasonOf(thrown)}; write out what the aliases stand for`)]);
    }
  }

  /** Gives the problems their lines and columns, in the order of the file. */
  locate(problems: readonly Problem[]): Fault[] {
    const faults = problems.map((problem) => {
      const { offset, written } = this.#find(problem);
      return this.#faultAt(offset, `${written.length > 0 ? `${showPath(written)}: ` : ''}${problem.message}`);
    });
    return faults.sort((a, b) => a.line - b.line || a.column - b.column);
  }

  #faultAt(offset: number, message: string): Fault {
    const { line, col } = this.#lines.linePos(offset);
    return { line: Math.max(line, 1), column: Math.max(col, 1), message };
  }

  #syntaxFaults(): Fault[] {
    const falseSpace = FALSE_SPACE.exec(this.text);
    if (falseSpace) {
      const message = 'this is a no-break or other special space; type an ordinary one';
      return [this.#faultAt(falseSpace.index + falseSpace[0].length - 1, message)];
    }
    const fence = this.text.search(/^```/m);
    if (fence >= 0) return [this.#faultAt(fence, 'this line is Markdown; remove it')];
    const { errors, warnings } = this.#document;
    const aliases = this.#strayAliases();
    if (aliases.length > 0) return aliases;
    // After any other error the parser has lost its way, and what follows would mislead.
    const lost = [...errors, ...warnings].find(({ code }) => code !== 'DUPLICATE_KEY');
    if (lost) return [this.#explain(lost)];
    return errors.map(({ pos: [start] }) => {
      const key = /^[^:\n]*/.exec(this.text.slice(start))?.[0] ?? '';
      return this.#faultAt(start, `duplicate key ${quote(key)}; keep one, or give it a list of values`);
    });
  }

  #explain({ code, message, pos: [start] }: YAMLError): Fault {
    const tab = TAB_INDENT.exec(this.text);
    if (tab || code === 'TAB_AS_INDENT') {
      const offset = tab ? tab.index + tab[0].length - 1 : start;
      return this.#faultAt(offset, 'YAML does not allow a tab as indentation; indent with spaces');
    }
    if (code === 'MULTIPLE_DOCS')
      return this.#faultAt(start, 'a second document begins here; remove the "---"');
    // The parser notices these only where the value should have ended, which may be the end of the file.
    const [, unclosed] = /(?:closing|end with a) (["'\]}])/.exec(message) ?? [];
    if (unclosed) {
      const offset = this.text.lastIndexOf(OPENING[unclosed] ?? unclosed, start - 1);
      return this.#faultAt(Math.max(offset, 0), `this is never closed; add its ${unclosed}`);
    }
    const lineStart = this.text.lastIndexOf('\n', start) + 1;
    const address = BARE_IPV6.exec(this.text.slice(lineStart).split('\n', 1)[0] ?? '');
    if (address)
      return this.#faultAt(lineStart + address.index, `YAML reads "[" as a list; write '${address[0]}'`);
    return this.#faultAt(start, `this is not YAML (${message.split('\n')[0]}); ${ADVICE[code] ?? ALIGN}`);
  }

  /** A wrong guess at the code page does no harm in a comment, but a value would match or be sent as other text. */
  #guessedValues(): Fault[] {
    const faults: Fault[] = [];
    visit(this.#document, {
      Scalar: (_, { range }) => {
        const [start = 0, end = 0] = range ?? [];
        if (/\P{ASCII}/u.test(this.text.slice(start, end)))
          faults.push(
            this.#faultAt(start, 'this is not ASCII, and the file is not Unicode; save it as UTF-8'),
          );
      },
    });
    return faults;
  }

  /** Mostly these are wildcards, such as *.example.net, without their quotes. */
  #strayAliases(): Fault[] {
    const faults: Fault[] = [];
    const anchors = new Set<string | undefined>();
    visit(this.#document, {
      Node: (_, node) => {
        if (!isAlias(node)) anchors.add(node.anchor);
        else if (!anchors.has(node.source)) {
          const message = `YAML reads a leading * as an alias, and there is no such anchor; write '*${node.source}'`;
          faults.push(this.#faultAt(node.range?.[0] ?? 0, message));
        }
      },
    });
    return faults;
  }

  /** Where the path ends, or else the last thing on it that the file has, and the path as the file has it. */
  #find({ path, inKey }: Problem): { offset: number; written: Path } {
    const startOf = (node: unknown): number | undefined => (isNode(node) ? node.range?.[0] : undefined);
    let node: unknown = this.#document.contents;
    let offset = startOf(node) ?? 0;
    const written: Path[number][] = [];
    for (const [index, step] of path.entries()) {
      if (isAlias(node)) node = node.resolve(this.#document);
      if (isSeq(node) && typeof step === 'number') node = node.items[step];
      else if (isMap(node) && typeof step === 'string') {
        const pair = node.items.find(({ key }) => isScalar(key) && key.value === step);
        if (!pair) return { offset, written: [...written, ...path.slice(index)] };
        const isEmpty = pair.value === null || (isScalar(pair.value) && !pair.value.value);
        node = isEmpty || (inKey && index === path.length - 1) ? pair.key : pair.value;
      }
      // One value may stand for a list of one, or for an entry's main key.
      else continue;
      written.push(step);
      offset = startOf(node) ?? offset;
    }
    return { offset, written };
  }
}
