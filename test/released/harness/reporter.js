// Writes one row for each test that ran, and for each failure outside a test, to results.json.
import { writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { USES_INTERNAL } from './internals.js';

const root = fileURLToPath(new URL('..', import.meta.url));

const describe = (errors) =>
  errors.map(({ message, diff, stacks }) => {
    const place = stacks?.find(({ file }) => file.includes('.test.'));
    return [message, place && `at line ${place.line}`, diff?.slice(0, 2000)].filter(Boolean).join('\n');
  });

function failure(name, thrown) {
  const errors = describe(thrown);
  return { name, errors, internal: new RegExp(`${USES_INTERNAL} (\\S+)`).exec(errors[0])?.[1] };
}

export default class Reporter {
  onTestRunEnd(modules, unhandled) {
    const rows = unhandled.map((error) => failure(`Unhandled in ${error.VITEST_TEST_PATH}`, [error]));
    for (const module of modules) {
      const file = relative(root, module.moduleId);
      for (const suite of [module, ...module.children.allSuites()]) {
        const name = suite === module ? file : `${file} > ${suite.fullName}`;
        if (suite.errors().length > 0) rows.push(failure(name, suite.errors()));
      }
      for (const test of module.children.allTests()) {
        const { state, errors = [] } = test.result();
        if (state === 'skipped') continue;
        rows.push({
          name: `${file} > ${test.fullName}`,
          errors: state === 'pending' ? ['It never finished'] : describe(errors),
          internal: test.meta().internal,
        });
      }
    }
    writeFileSync(new URL('results.json', import.meta.url), JSON.stringify(rows));
  }
}
