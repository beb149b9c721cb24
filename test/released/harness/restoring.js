// Takes the place of the main entry point, and gives each service and codec call the options that restore the release.
import * as today from 'diameter-actors?today';
import { running } from './running.js';

export * from 'diameter-actors?today';

const CODEC_OPTIONS = ['strictMbit'];

/** A test's own options win. What is no object is left as it is, for the test expects it to be refused. */
function withDefaults(options, defaults) {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) return options;
  const unset = Object.entries(defaults).filter(([name]) => options[name] === undefined);
  return { ...options, ...Object.fromEntries(unset) };
}

const forCodec = (options = {}) =>
  withDefaults(options, Object.fromEntries(CODEC_OPTIONS.map((name) => [name, running.restoring[name]])));

function forService(given) {
  const { compareWithRelease: _, answerErrors, ...restoring } = running.restoring;
  const options = withDefaults(given, restoring);
  if (!answerErrors) return options;
  const applications = Object.entries(options.applications).map(([alias, application]) => [
    alias,
    withDefaults(application, { answerErrors }),
  ]);
  return { ...options, applications: Object.fromEntries(applications) };
}

export const decode = (dictionary, bytes, options) => today.decode(dictionary, bytes, forCodec(options));

export const encode = (dictionary, message, third, fourth) =>
  typeof message === 'string'
    ? today.encode(dictionary, message, third, forCodec(fourth))
    : today.encode(dictionary, message, forCodec(third));

export function createDiameter(options) {
  const diameter = today.createDiameter(options);
  const startService = diameter.startService.bind(diameter);
  diameter.startService = (name, given) => startService(name, forService(given));
  return diameter;
}
