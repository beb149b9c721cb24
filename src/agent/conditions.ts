/** A route's `when`, as the library takes it. */
import { type Dictionary, type RoutingRule, routingRules } from '../index.js';
import { bytesOrText } from './avp-values.js';
import { type Place, reasonOf, withAdvice } from './file/faults.js';
import type { RouteEntry } from './file/schema.js';
import type { NamedApplication, Names } from './names.js';

type When = NonNullable<RouteEntry['when']>;
type Match = NonNullable<RoutingRule['when']>;

export const applicationsOf = ({ application = [] }: When, names: Names, place: Place): NamedApplication[] =>
  application.flatMap((each, index) => names.application(each, place.at('application', index)) ?? []);

function patternsOf(values: string[]): NonNullable<Match['avps']>[string] {
  const [only] = values;
  return values.length === 1 && (only === 'true' || only === 'false')
    ? only === 'true'
    : values.map(bytesOrText);
}

export function matchOf(when: When, applications: NamedApplication[], names: Names, place: Place): Match {
  const { application, command, msisdn, avps, ...asWritten } = when;
  const codes = command?.flatMap(
    (each, index) => names.commandCode(each, applications, place.at('command', index)) ?? [],
  );
  return {
    ...asWritten,
    // A name that is not known has been reported, and an empty list would be reported again.
    ...(applications.length > 0 && { application: applications.map(({ id }) => id) }),
    ...(codes?.length && { command: codes }),
    // People write E.164 numbers with a plus, and Diameter carries them without.
    ...(msisdn && { msisdn: msisdn.map((each) => each.replace(/(^|-)\+/g, '$1')) }),
    ...(avps && {
      avps: Object.fromEntries(Object.entries(avps).map(([path, values]) => [path, patternsOf(values)])),
    }),
  };
}

/** The library names only the first fault of a list of rules, so this tries each condition alone. */
export function reportFaultsOf(
  { avps = {}, ...others }: Match,
  dictionaries: readonly Dictionary[],
  place: Place,
): void {
  const check = (when: Match, at: Place): void => {
    try {
      routingRules([{ when }], { dictionaries });
    } catch (thrown) {
      const [, index] = /^rules\[0\]\.when\S*\[(\d+)\]:? /.exec(reasonOf(thrown)) ?? [];
      const message = withAdvice(thrown, 'correct it, or remove the condition');
      if (index === undefined) at.reportKey(message);
      else at.at(Number(index)).report(message);
    }
  };
  for (const [key, value] of Object.entries(others)) check({ [key]: value }, place.at(key));
  for (const [path, value] of Object.entries(avps))
    check({ avps: { [path]: value } }, place.at('avps', path));
}
