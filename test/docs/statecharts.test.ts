import { expect, test } from 'vitest';
import { describeCharts } from '../../src/inspector/charts.js';

const SECTIONS = {
  watchdog: ['Watchdog', 'RFC 3539, appendix A. From `actors/watchdog/watchdog-machine.ts`.'],
  capabilities: [
    'Capabilities exchange',
    'RFC 6733 5.3 and 5.6. From `actors/peer/capabilities-machine.ts`.',
  ],
  disconnect: ['Disconnect', 'RFC 6733 5.4. From `actors/peer/disconnect-machine.ts`.'],
};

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
    '# Statecharts\n\nThese diagrams are generated from the machines. They show the transitions that change state, with guards in\nbrackets. [Connections](connections.md) describes the behaviour.\n';
  await expect([intro, ...describeCharts().map(diagram)].join('\n')).toMatchFileSnapshot(
    '../../docs/statecharts.md',
  );
});
