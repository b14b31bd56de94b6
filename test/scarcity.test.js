'use strict';

// Each native allocation of a call fails in turn.

const { isolated } = require('./support/isolated');
const jobs = require('./support/scarce-jobs');

const scarcity = require.resolve('./addon/build/Release/scarcity.node');

async function failInTurn(kit, { name, scarcity }) {
  const assert = require('node:assert/strict');
  const { failAt } = require(scarcity);
  const { descriptors } = require('./files');
  const job = require('./scarce-jobs')[name];
  const codes = new Set();
  let before;
  for (let turn = 1; ; turn++) {
    const call = job();
    failAt(turn);
    let result;
    try {
      result = await call();
    } catch (error) {
      codes.add(error.code ?? error.stack);
    }
    const failed = failAt(0) === 0;
    assert.equal(`${result ?? (await call())}`, 'abc');

    kit.closeResources();
    kit.trim();
    const { liveBuffers, liveBytes, pooledBytes, mappedBytes, tokens, leakedBuffers } = kit.stats();
    const left = { liveBuffers, liveBytes, pooledBytes, mappedBytes, tokens, leakedBuffers };
    assert.ok(!Object.values(left).some(Boolean), `turn ${turn} left ${JSON.stringify(left)}`);
    assert.equal(descriptors(), (before ??= descriptors()));
    if (!failed) return [...codes].filter((code) => code !== 'ENOMEM');
  }
}

test.each(Object.keys(jobs))(
  '%s gives a coded error, leaks nothing, and then works',
  async (name) => {
    const env = { LD_PRELOAD: `${process.env.LD_PRELOAD ?? ''} ${scarcity}` };
    expect(await isolated(failInTurn, { name, scarcity }, env)).toEqual(['ERR_NBB_LIMIT']);
  },
);
