import { type SessionDirectory, sessionApplicationsOf } from '../../actors/sessions/directory.js';
import type { Diameter } from '../diameter.js';

export interface RunningSessions {
  readonly service: string;
  /** Its alias. */
  readonly application: string;
  readonly directory: SessionDirectory;
}

/** The session servers and clients of a node's running services. */
export const sessionsIn = (diameter: Diameter): RunningSessions[] =>
  diameter.services().flatMap((service) => {
    const handle = diameter.service(service);
    const applications = handle ? [...sessionApplicationsOf(handle)] : [];
    return applications.map(([application, directory]) => ({ service, application, directory }));
  });
