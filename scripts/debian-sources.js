'use strict';

// Source packages and build tools from the mirror that this machine's apt uses, with no root: apt
// gets a list of sources and a state of its own. It checks Debian's signature on all that it fetches.

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const { scratchFolder, succeeds } = require('./run');

/** Debian 12's packages build and run on 13 too, so both get the same versions. */
const SUITE = 'bookworm';
const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

/** The programs that a system with only a C++ toolchain may lack, and their packages. */
const TOOLS = { nasm: 'nasm', patch: 'patch', xz: 'xz-utils' };

/**
 * @param {string} command
 * @param {string[]} args
 * @param {string} [cwd]
 */
const output = (command, args, cwd) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

/** Those that serve this system's own release. One that is not Debian's fails the signature. */
function mirrors() {
  const [, release] =
    /^VERSION_CODENAME=(\w+)/m.exec(fs.readFileSync('/etc/os-release', 'utf8')) ?? [];
  const format = ['--format', '$(REPO_URI) $(RELEASE) $(COMPONENT)'];
  const lines = output('apt-get', ['indextargets', '--no-release-info', ...format]).split('\n');
  const own = lines.filter(
    (line) => line.endsWith(' main') && [release, 'stable'].includes(line.split(' ')[1]),
  );
  return new Set(own.map((line) => line.split(' ')[0]));
}

class DebianSources {
  #folder = scratchFolder();

  /** Also puts the missing tools on this process's PATH. It throws where there is no mirror. */
  constructor() {
    const tools = Object.entries(TOOLS).flatMap(([tool, name]) => (succeeds(tool) ? [] : [name]));
    const kinds = tools.length > 0 ? ['deb-src', 'deb'] : ['deb-src'];
    const entries = [...mirrors()].flatMap((mirror) =>
      kinds.map((kind) => `${kind} [signed-by=${KEYRING}] ${mirror} ${SUITE} main\n`),
    );
    fs.writeFileSync(path.join(this.#folder, 'sources.list'), entries.join(''));
    fs.mkdirSync(path.join(this.#folder, 'lists', 'partial'), { recursive: true });
    try {
      this.#apt(['update']);
    } catch (error) {
      if (entries.length === kinds.length) throw error; // Of several mirrors, one is enough.
    }

    for (const name of tools) {
      const cwd = fs.mkdtempSync(path.join(this.#folder, name));
      this.#apt(['download', name], cwd);
      output('dpkg-deb', ['--extract', ...fs.readdirSync(cwd), '.'], cwd);
      process.env.PATH += path.delimiter + path.join(cwd, 'usr', 'bin');
    }
  }

  /**
   * Unpacks a source package with Debian's patches, which hold its security fixes.
   *
   * @param {string} name
   * @returns {string} A folder that lasts as long as this process.
   */
  unpack(name) {
    const cwd = fs.mkdtempSync(path.join(this.#folder, name));
    this.#apt(['source', '--download-only', name], cwd);
    for (const file of fs.readdirSync(cwd).filter((each) => /\.tar\.\w+$/.test(each))) {
      const strip = `--strip-components=${file.includes('.orig.') ? 1 : 0}`;
      output('tar', ['--extract', '--no-same-owner', strip, '--file', file], cwd);
    }
    const series = path.join(cwd, 'debian', 'patches', 'series');
    const patches = fs.existsSync(series) ? fs.readFileSync(series, 'utf8') : '';
    for (const patch of patches.match(/^[^#\s]+/gm) ?? []) {
      output('patch', ['--batch', '-p1', '-i', `debian/patches/${patch}`], cwd);
    }
    return cwd;
  }

  /**
   * @param {string[]} args
   * @param {string} [cwd]
   */
  #apt(args, cwd) {
    const settings = {
      'Dir::Etc::SourceList': path.join(this.#folder, 'sources.list'),
      'Dir::Etc::SourceParts': '-',
      'Dir::State::Lists': path.join(this.#folder, 'lists'),
      'Dir::Cache': this.#folder,
      'Acquire::Languages': 'none',
      'Acquire::http::Timeout': '20',
    };
    const options = Object.entries(settings).flatMap((pair) => ['-o', pair.join('=')]);
    output('apt-get', ['-qq', ...options, ...args], cwd);
  }
}

module.exports = { DebianSources };
