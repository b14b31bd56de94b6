'use strict';

// The project's own ESLint configuration, on real files with one import added.

const { node, root } = require('../support/project');

const CASES = [
  ['src/buffer/handle/handle.ts', "import './view';", undefined],
  ['src/base/check.ts', "import '../native/load';", /^base\/ lies below native\/load/],
  ['src/buffer/stats.ts', "export * from '../fs';", /^buffer\/ lies below fs\/index/],
  ['src/containers/arena.ts', "type A = import('../index').Stats;", /lies below index/],
  [
    'src/buffer/handle/view.ts',
    "import type { Handle } from './handle';",
    /circle: buffer\/handle\/view.ts -> buffer\/handle\/handle.ts -> buffer\/handle\/view.ts$/,
  ],
  ['src/buffer/holds/requests.ts', "import '../token';", /circle: buffer\/holds\/ -> buffer\/ ->/],
  ['bench/units.ts', "import './table';", /circle: units.ts -> table.ts -> units.ts$/],
];

async function lint(cases) {
  const { ESLint } = require('eslint');
  const eslint = new ESLint({
    ruleFilter: ({ ruleId }) => ruleId === 'local/one-way-imports',
    overrideConfig: { languageOptions: { parserOptions: { projectService: false } } },
  });
  const found = [];
  for (const [filePath, line] of cases) {
    const [{ messages }] = await eslint.lintText(line, { filePath });
    found.push(messages.map(({ message }) => message));
  }
  console.log(JSON.stringify(found));
}

test('ESLint refuses an import that points up or closes a circle, also of a type', () => {
  const { stdout, stderr } = node(['-e', `(${lint})(${JSON.stringify(CASES)})`], { cwd: root });
  expect(stdout || stderr).toMatch(/^\[/);
  expect(JSON.parse(stdout)).toEqual(
    CASES.map(([, , message]) => (message ? [expect.stringMatching(message)] : [])),
  );
});
