/** Views of the events that a test service has `seen`. */

export const eventTypes = (service: any): string[] => service.seen.map(({ type }) => type);

export const eventsOf = (service: any, type: string): any[] =>
  service.seen.filter((each) => each.type === type);

export const transitions = (service: any): string[] =>
  eventsOf(service, 'watchdog').map(({ from, to }) => `${from}>${to}`);

export const closedReasons = (service: any): any[] => eventsOf(service, 'closed').map(({ reason }) => reason);
