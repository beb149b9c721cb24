import { optionalPackages } from '../optional-packages.js';

const load = optionalPackages('diameter-actors/metrics', 'prom-client');

export const promClient = load<typeof import('prom-client')>('prom-client');
