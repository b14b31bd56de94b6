'use strict';

// Living in a host: child processes, and a container's limit on memory.

const { spawnSync } = require('node:child_process');

const { isolated } = require('../support/isolated');
const { testMounting } = require('../support/programs');

test.each([64, 1024])(
  "a spawn() costs a warm pool's %i KiB blocks no page faults",
  async (size) => {
    const { faults, pages } = await isolated((kit, size) => {
      const pool = new kit.BufferPool({ blockSize: size * kit.KiB });
      const leases = Array.from({ length: (64 * kit.KiB) / size }, () => pool.acquire());
      const views = leases.map((lease) => lease.bytes());
      views.forEach(kit.touch);
      require('node:child_process').spawnSync('true');
      const before = process.resourceUsage().minorPageFault;
      views.forEach(kit.touch);
      const faults = process.resourceUsage().minorPageFault - before;
      for (const each of [...leases, pool]) each.close();
      return { faults, pages: (64 * kit.MiB) / 4096 };
    }, size);
    expect(faults).toBeLessThan(pages / 20);
  },
);

test('a child starts beside untouched pools that are larger than RAM', async () => {
  const outcome = await isolated((kit) => {
    const blockSize = 64 * kit.MiB;
    const memory = Math.min(require('node:os').totalmem(), process.constrainedMemory() || Infinity);
    const preallocate = Math.floor((0.6 * memory) / blockSize);
    const pools = [0, 1, 2].map(() => new kit.BufferPool({ blockSize, preallocate }));
    const { status, error } = require('node:child_process').spawnSync('true');
    for (const pool of pools) pool.close();
    return [status, error?.code];
  });
  expect(outcome).toEqual([0, null]);
});

describe.each([
  ['version 1', '4:cpu,memory:/a/b', 'memory/a/b/memory.limit_in_bytes'],
  ['version 2', '0::/a/b', 'a/b/memory.max'],
  ['a parent', '0::/a/b', 'a/memory.max'],
  ["a container's own root", '0::/a/b', 'memory.max'],
])('under a limit of 256 MiB from %s of control groups', (_, membership, file) => {
  const source = `
    const { BufferPool, FrameRing } = require('native-byte-buffer');
    for (const make of [
      () => new BufferPool({ blockSize: 2 ** 20, preallocate: 256 }),
      () => new BufferPool({ blockSize: 2 ** 20, preallocate: 257 }),
      () => new FrameRing({ frameSize: 2 ** 26, frames: 5 }),
    ]) {
      try {
        make().close();
        console.log('made');
      } catch (error) {
        console.log(error.code);
      }
    }`;
  // The kernel's files are covered in a namespace of our own, so no real group is made or changed.
  const script = `
    mount -t tmpfs none /sys/fs/cgroup && cd /sys/fs/cgroup && mkdir -p a/b memory/a/b &&
    echo max > a/b/memory.max && echo ${2 ** 28} > ${file} && echo ${membership} > ours &&
    mount --bind ours /proc/$$/cgroup && cd - > /dev/null && exec "$@"`;

  testMounting('more than that cannot be preallocated', () => {
    const args = ['-rm', 'sh', '-c', script, 'sh', process.execPath, '-e', source];
    const { stdout } = spawnSync('unshare', args, { cwd: __dirname, encoding: 'utf8' });
    expect(stdout).toBe('made\nERR_NBB_LIMIT\nERR_NBB_LIMIT\n');
  });
});
