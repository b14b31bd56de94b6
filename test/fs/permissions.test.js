'use strict';

// An atomic save makes a new file, and nobody may gain access by that.

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const { writeFileSync } = require('native-byte-buffer/fs');

const { isolated } = require('../support/isolated');
const { temporary } = require('../support/kit');

const [OWNER, WRITER, STRANGER, GROUP, OTHER_GROUP] = [1001, 1002, 1003, 2001, 2002];
const isRoot = process.getuid() === 0;

let folder, file;
beforeEach(() => {
  fs.mkdirSync((folder = temporary()));
  fs.chmodSync(path.dirname(folder), 0o711);
  fs.chmodSync(folder, 0o777);
  fs.writeFileSync((file = path.join(folder, 'data')), 'old');
});

const saveAs = (uid, groups) =>
  isolated(
    async (kit, { file, uid, groups }) => {
      const { writeFile } = require('native-byte-buffer/fs');
      process.setgroups(groups);
      process.setegid(uid);
      process.seteuid(uid);
      await writeFile(file, Buffer.from('new'), { atomic: true });
      process.seteuid(0);
      process.setegid(0);
    },
    { file, uid, groups },
  );

function stateOf() {
  const { uid, gid, mode } = fs.statSync(file);
  return [`${fs.readFileSync(file)}`, uid, gid, (mode & 0o7777).toString(8)];
}

(isRoot ? describe : describe.skip)('as another user (needs root)', () => {
  test.each([
    ['6755', [], [WRITER, '755']],
    ['6775', [GROUP], [GROUP, '2775']],
    ['660', [], [WRITER, '600']],
    ['664', [], [WRITER, '644']],
    ['606', [], [WRITER, '600']],
    ['066', [GROUP], [GROUP, '0']],
  ])(
    'a mode of %s, saved by a member of %j, keeps only what means the same',
    async (mode, groups, expected) => {
      fs.chownSync(file, OWNER, GROUP);
      fs.chmodSync(file, mode);
      await saveAs(WRITER, groups);
      expect(stateOf()).toEqual(['new', WRITER, ...expected]);
    },
  );

  test('a folder that may be written but not read will do', async () => {
    fs.chmodSync(folder, 0o733);
    await saveAs(WRITER, []);
    expect([stateOf()[0], fs.readdirSync(folder)]).toEqual(['new', ['data']]);
  });
});

// The tags of Linux's attribute. Node cannot reach it, and the build has Python anyway.
const [USER_OBJ, USER, GROUP_OBJ, NAMED_GROUP, MASK, OTHERS] = [1, 2, 4, 8, 16, 32];
const python = (code, ...args) =>
  execFileSync('python3', ['-c', `import json, os, struct, sys\n${code}`, ...args]).toString();

/** An entry is its tag, its permissions and, for a named one, its id. */
const setAcl = (target, entries, kind = 'access') =>
  python(
    `os.setxattr(sys.argv[1], 'system.posix_acl_${kind}', struct.pack('<I', 2) + b''.join(struct.pack('<HHi', *(e + [-1])[:3]) for e in json.loads(sys.argv[2])))`,
    target,
    JSON.stringify(entries),
  );

const aclOf = (target) =>
  JSON.parse(
    python(
      `name = 'system.posix_acl_access'
data = os.getxattr(sys.argv[1], name)[4:] if name in os.listxattr(sys.argv[1]) else b''
print(json.dumps([[n for n in e if n >= 0] for e in struct.iter_unpack('<HHi', data)]))`,
      target,
    ),
  );

(process.env.NBB_POSIX_ONLY ? describe.skip : describe)('an access control list', () => {
  const list = (group, others) => [
    [USER_OBJ, 6],
    [USER, 6, STRANGER],
    [GROUP_OBJ, group],
    [NAMED_GROUP, 0, OTHER_GROUP],
    [MASK, 6],
    [OTHERS, others],
  ];

  test('is kept, so that its mask does not become the rights of the group', () => {
    setAcl(file, list(0, 0));
    writeFileSync(file, Buffer.from('new'), { atomic: true });
    expect([stateOf()[0], aclOf(file)]).toEqual(['new', list(0, 0)]);
  });

  test("of the folder's is not given to a file that had none", () => {
    setAcl(folder, list(4, 0), 'default');
    writeFileSync(file, Buffer.from('new'), { atomic: true });
    expect([stateOf()[0], aclOf(file)]).toEqual(['new', []]);
  });

  (isRoot ? test : test.skip)('gives a new group nothing of the old (needs root)', async () => {
    fs.chownSync(file, OWNER, GROUP);
    setAcl(file, list(6, 4));
    await saveAs(WRITER, []);
    expect(aclOf(file)).toEqual(list(0, 4));
  });
});
