/** False under --disallow-code-generation-from-strings, where the general codec does all the work. */
export const canGenerate = ((): boolean => {
  try {
    return new Function('return true')();
  } catch {
    return false;
  }
})();

/** A name as it may stand in generated code. */
export const literal = (name: string): string => JSON.stringify(String(name));

/** A number as it may stand in generated code, whatever a hand-made dictionary holds. */
export const numeral = (value: number): string => String(Number(value));

/** The source of one generated function, and the values that it refers to. */
export class Source {
  private readonly constants: Map<string, unknown>;
  private readonly variables: string[] = [];

  constructor(helpers: object) {
    this.constants = new Map(Object.entries(helpers));
  }

  /** An expression for `value`. */
  constant(value: unknown): string {
    const name = `constant${this.constants.size}`;
    this.constants.set(name, value);
    return name;
  }

  /** An expression for what `build` gives, which is called when the expression is first reached. */
  lazy(build: () => unknown): string {
    const name = `lazy${this.variables.length}`;
    this.variables.push(`var ${name};`);
    return `(${name} ??= ${this.constant(build)}())`;
  }

  compile<Generated>(parameters: string, body: string): Generated {
    const source = `'use strict';
      const [${[...this.constants.keys()]}] = constants;
      ${this.variables.join('')}
      return function (${parameters}) {${body}};`;
    return new Function('constants', source)([...this.constants.values()]);
  }
}
