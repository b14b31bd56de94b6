'use strict';

const fs = require('node:fs');
const path = require('node:path');

const { root } = require('../../scripts/run');
const { IS_RELEASE } = require('./targets');
const { expectMainJob, folder, newProject, succeed } = require('./user');

(IS_RELEASE ? test : test.skip)(
  'with no cross tools, a clone packs for this machine, with every image library',
  async () => {
    const [clone, cwd] = [folder(), newProject()];
    succeed(['git', 'clone', '--quiet', root, clone], cwd);
    const env = { NBB_ZIG: 'none' };
    const tarball = succeed(['npm', 'pack', '-s', '--pack-destination', cwd], clone, env).trim();
    succeed(['npm', 'install', '--ignore-scripts', '--no-audit', `./${tarball}`], cwd);

    const prebuilds = path.join(cwd, 'node_modules', 'native-byte-buffer', 'prebuilds');
    expect(fs.readdirSync(prebuilds)).toEqual(['README.md', 'licenses', 'linux-x64']);
    await expectMainJob((...files) => succeed(['node', 'convert.cjs', ...files], cwd), cwd);
    expect(succeed(['node', 'tour.cjs'], cwd)).toContain('every part works');
  },
);
