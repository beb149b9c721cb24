import { expect, test } from 'vitest';
import { accountingClientTable } from '../../actors/sessions/client/accounting-machine.js';
import { authorizationClientTable } from '../../actors/sessions/client/authorization-machine.js';
import { creditControlClientTable } from '../../actors/sessions/client/credit-control-machine.js';
import { authorizationServerTable, creditControlServerTable } from '../../actors/sessions/server/machines.js';
import { chartOf, describeCharts } from '../../src/inspector/charts.js';

const SECTIONS = {
  watchdog: ['Watchdog', 'RFC 3539, appendix A. From `actors/watchdog/watchdog-machine.ts`.'],
  capabilities: [
    'Capabilities exchange',
    'RFC 6733 5.3 and 5.6. From `actors/peer/capabilities-machine.ts`.',
  ],
  disconnect: ['Disconnect', 'RFC 6733 5.4. From `actors/peer/disconnect-machine.ts`.'],
  creditControlServer: [
    'Credit-control server',
    'RFC 8506 7, table 6. From `actors/sessions/server/machines.ts`.',
  ],
  creditControlClient: [
    'Credit-control client',
    'RFC 8506 7, tables 3 to 5. From `actors/sessions/client/credit-control-machine.ts`.',
  ],
  authorizationServer: ['Authorization server', 'RFC 6733 8.1. From `actors/sessions/server/machines.ts`.'],
  authorizationClient: [
    'Authorization client',
    'RFC 6733 8.1. From `actors/sessions/client/authorization-machine.ts`.',
  ],
  accountingClient: [
    'Accounting client',
    'RFC 6733 8.2. From `actors/sessions/client/accounting-machine.ts`.',
  ],
};

const sessionCharts = [
  creditControlServerTable,
  creditControlClientTable,
  authorizationServerTable,
  authorizationClientTable,
  accountingClientTable,
].map(({ machine }) => chartOf(machine));

const leaf = (id: string) => id.split('.').at(-1);

function diagram({ id, states, edges }) {
  const inner = (parent) => states.filter((state) => state.id.startsWith(`${parent.id}.`));
  const lines = [
    ...states.filter(({ initial }) => initial).map((state) => `[*] --> ${state.id}`),
    ...states
      .filter(({ compound }) => compound)
      .flatMap((state) => [`state ${state.id} {`, ...inner(state).map((each) => `  ${leaf(each.id)}`), '}']),
    ...edges.map(({ from, to, rules }) => `${leaf(from)} --> ${leaf(to)}: ${rules.join(', ')}`),
    ...states.filter(({ final }) => final).map((state) => `${state.id} --> [*]`),
  ];
  const [title, source] = SECTIONS[id];
  return `## ${title}\n\n${source}\n\n\`\`\`mermaid\nstateDiagram-v2\n${lines.map((line) => `  ${line}\n`).join('')}\`\`\`\n`;
}

test('the manual draws the statecharts as the machines define them', async () => {
  const intro =
    '# Statecharts\n\nThese diagrams are generated from the machines. They show the transitions that change state, with guards in\nbrackets. [Connections](connections.md) and [sessions](sessions.md) describe the behaviour.\n';
  await expect(
    [intro, ...[...describeCharts(), ...sessionCharts].map(diagram)].join('\n'),
  ).toMatchFileSnapshot('../../docs/reference/statecharts.md');
});
