'use strict';

const path = require('node:path');

const js = require('@eslint/js');
const { defineConfig, globalIgnores } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');

const oneWay = require('./scripts/eslint/imports');

/** Imports within `root` form no circle, and point down through `layers`, the lowest first. */
const importsOf = (root, layers) => ({
  files: [`${root}/**/*.ts`],
  rules: { 'local/one-way-imports': ['error', { root: path.join(__dirname, root), layers }] },
});

module.exports = defineConfig(
  globalIgnores(['**/build/', 'coverage/', 'dist/']),
  js.configs.recommended,
  {
    files: ['**/*.js'],
    languageOptions: { sourceType: 'commonjs', globals: globals.node },
    rules: { eqeqeq: 'error', 'prefer-const': 'error', strict: ['error', 'global'] },
  },
  { files: ['test/**/*.js'], languageOptions: { globals: globals.jest } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  { plugins: { local: { rules: { 'one-way-imports': oneWay } } } },
  importsOf('src', ['base', 'native', 'buffer', 'containers']),
  importsOf('bench', []),
);
