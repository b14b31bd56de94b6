'use strict';

const fs = require('node:fs');
const path = require('node:path');

/**
 * The folder with Node's `include/node`, for node-gyp's `--nodedir`. Most installations of Node
 * bring their headers, so a build needs no download.
 *
 * @returns {string | undefined}
 */
function findNodeDir() {
  const prefix = path.join(path.dirname(fs.realpathSync(process.execPath)), '..');
  return [process.env.npm_config_nodedir, prefix].find(
    (folder) => folder && fs.existsSync(path.join(folder, 'include', 'node', 'node_api.h')),
  );
}

/** The headers themselves, for a build that cannot download them. */
function nodeHeaders() {
  const nodeDir = findNodeDir();
  if (nodeDir !== undefined) return path.join(nodeDir, 'include', 'node');
  throw new Error("set npm_config_nodedir to the folder of Node's headers");
}

module.exports = { findNodeDir, nodeHeaders };
