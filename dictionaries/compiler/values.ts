// The labels of `@enum` and `@define`.
import type { ValueList } from './parsed.js';

export type Values = readonly (readonly [label: string, value: number])[];

/** The labels of both lists, each pair once. */
export function mergeValues(first: Values, second: Values): Values {
  if (first === second || second.length === 0) return first;
  if (first.length === 0) return second;
  return [...new Map([...first, ...second].map((pair) => [`${pair[1]} ${pair[0]}`, pair])).values()];
}

/** The values of all sections, by the name they are for. */
export function valuesByName(sections: readonly ValueList[]): Map<string, ValueList> {
  const byName = new Map<string, ValueList>();
  for (const { name, values } of sections) {
    const list = byName.get(name) ?? { name, values: [] };
    for (const value of values) list.values.push(value);
    byName.set(name, list);
  }
  return byName;
}

/** Where values share a label, the last keeps it and the others have their value added. */
export function withDistinctLabels(values: Values): ValueList['values'] {
  const last = new Map(values);
  const renamed = values.map(([label, value]): [string, number] => [
    last.get(label) === value ? label : `${label}_${value}`,
    value,
  ]);
  return [...new Map(renamed)];
}
