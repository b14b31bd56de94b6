'use strict';

// An ESLint rule for the direction of imports. Unlike import/no-cycle, it counts imports of types
// and circles among folders.

/** @import { Rule } from 'eslint' */

const fs = require('node:fs');
const path = require('node:path');

const ts = require('typescript');

const { filesIn } = require('../run');

/** @typedef {[from: string, to: string]} Edge Two files, relative to the root, with slashes. */

/**
 * @param {string} root
 * @param {string} file
 */
const within = (root, file) => path.relative(root, file).split(path.sep).join('/');

/**
 * @param {string} root
 * @param {string} file
 * @param {string} text
 * @returns {{ edge: Edge, at: number }[]}
 */
function importsOf(root, file, text) {
  return ts.preProcessFile(text, true, true).importedFiles.flatMap(({ fileName, pos }) => {
    const target = path.resolve(path.dirname(file), fileName);
    const found = [`${target}.ts`, path.join(target, 'index.ts')].find(fs.existsSync);
    if (!fileName.startsWith('.') || found === undefined) return [];
    return [{ edge: [within(root, file), within(root, found)], at: pos }];
  });
}

/**
 * The shortest way along `edges` from one end of `edge` back to the other.
 *
 * @param {Edge} edge
 * @param {Edge[]} edges
 */
function circleThrough([from, to], edges) {
  const ways = new Map([[to, [from, to]]]);
  for (const [here, way] of ways) {
    if (here === from) return way;
    for (const [start, end] of edges) {
      if (start === here && !ways.has(end)) ways.set(end, [...way, end]);
    }
  }
  return undefined;
}

/**
 * The files directly in the root are entry points, and each counts as a folder of its own.
 *
 * @param {Edge} edge
 * @returns {Edge[]}
 */
function betweenFolders(edge) {
  const [from, to] = edge.map((file) => file.replace(/\/[^/]*$/, '/'));
  return from === to ? [] : [[from, to]];
}

/**
 * @param {Edge} edge
 * @param {Edge[]} edges
 * @param {string[]} layers From the lowest up. What is in none of them lies above them all.
 */
function faultOf(edge, edges, layers) {
  const [from, to] = edge.map((file) => {
    const index = layers.findIndex((layer) => file.startsWith(`${layer}/`));
    return index < 0 ? layers.length : index;
  });
  if (from < to) return `${layers[from]}/ lies below ${edge[1]}, and must not import it`;
  const [folders] = betweenFolders(edge);
  const circle =
    circleThrough(edge, edges) ??
    (folders && circleThrough(folders, edges.flatMap(betweenFolders)));
  return circle && `this import closes a circle: ${circle.join(' -> ')}`;
}

/** @type {Rule.RuleModule} */
module.exports = {
  meta: {
    type: 'problem',
    schema: [
      {
        type: 'object',
        properties: { root: { type: 'string' }, layers: { type: 'array' } },
        required: ['root', 'layers'],
      },
    ],
  },
  create: (context) => ({
    Program() {
      const [{ root, layers }] = /** @type {{ root: string, layers: string[] }[]} */ (
        context.options
      );
      const { filename, sourceCode } = context;
      const others = filesIn(root)
        .filter((file) => file.endsWith('.ts') && file !== filename)
        .flatMap((file) => importsOf(root, file, fs.readFileSync(file, 'utf8')));
      const own = importsOf(root, filename, sourceCode.text);
      const edges = [...own, ...others].map(({ edge }) => edge);
      for (const { edge, at } of own) {
        const message = faultOf(edge, edges, layers);
        if (message) context.report({ loc: sourceCode.getLocFromIndex(at), message });
      }
    },
  }),
};
