import type { About, Query, SessionsRow, Snapshot } from '../protocol.js';

const token = new URLSearchParams(location.search).get('token');
const viewer = crypto.randomUUID();

async function ask<Answer>(method: string, route: string, parameters: object = {}): Promise<Answer> {
  const given = Object.entries(parameters).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => [name, String(value)]),
  );
  const response = await fetch(`/api/${route}?${new URLSearchParams(given)}`, {
    method,
    headers: { Authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(10_000),
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const fetchAbout = (): Promise<About> => ask('GET', 'about');

export const fetchSnapshot = (query: Omit<Query, 'viewer'>): Promise<Snapshot> =>
  ask('GET', 'snapshot', { ...query, viewer });

export const fetchSessions = (id: string): Promise<SessionsRow[]> => ask('GET', 'sessions', { id });

export const kill = (id: number): Promise<unknown> => ask('POST', 'kill', { id });
