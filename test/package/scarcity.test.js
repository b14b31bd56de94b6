'use strict';

// Each native allocation of a call fails in turn.

const { isolated } = require('../support/isolated');
const jobs = require('../support/scarce-jobs');

const scarcity = require.resolve('../addon/build/Release/scarcity.node');
const env = { LD_PRELOAD: `${scarcity} ${process.env.LD_PRELOAD ?? ''}` };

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

test('a list that is closed after a failed copy keeps no slab', async () => {
  const scenario = ({ BufferList, stats }, file) => {
    const { failAt } = require(file);
    const live = new Set();
    for (let turn = 1, failed = true; failed; turn++) {
      const list = new BufferList();
      failAt(turn);
      try {
        list.append(Buffer.of(1));
      } catch (error) {
        live.add(error.code);
      }
      failed = failAt(0) === 0;
      list.close();
      live.add(stats().liveBuffers);
    }
    return [...live];
  };
  expect(await isolated(scenario, scarcity, env)).toEqual(['ERR_NBB_LIMIT', 0]);
});

test.each(Object.keys(jobs))(
  '%s gives a coded error, leaks nothing, and then works',
  async (name) => {
    expect(await isolated(failInTurn, { name, scarcity }, env)).toEqual(['ERR_NBB_LIMIT']);
  },
);
