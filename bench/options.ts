import path from 'node:path';
import { parseArgs } from 'node:util';

import { PEERS } from './peers';

export const HELP = `Usage: native-byte-buffer bench [options] [filter]

Measures this package on this machine, beside Node's own Buffer and whichever of these
your project has installed:
${PEERS.join(', ')}.

  filter         Only the cases with this in their name or title, in upper or lower case
  --quick        Small inputs and few samples: about three minutes, and no target is judged
  --json         Print the results as JSON instead of a table
  --photo FILE   Use this JPEG in the image cases instead of a generated one
  --list         Print the cases and run none
  -h, --help     Print this
  -v, --version  Print the package's version

A full run takes about 45 minutes, up to 5 GiB of memory, and 2.2 GiB in the temporary
folder (TMPDIR). The exit status is 1 if a contender failed, and 2 for a wrong command line.`;

const OPTIONS = {
  quick: { type: 'boolean' },
  json: { type: 'boolean' },
  photo: { type: 'string' },
  list: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

/** A mistake in the command line. */
export class UsageError extends Error {}

const misuse = (problem: string) => new UsageError(`${problem}; see "native-byte-buffer --help"`);

/** In place of parseArgs's strict mode, whose messages run over several lines. */
function checkOption({
  name,
  rawName,
  value,
  inlineValue,
}: {
  name: string;
  rawName: string;
  value?: string;
  inlineValue?: boolean;
}) {
  if (!Object.hasOwn(OPTIONS, name)) throw misuse(`unknown option ${JSON.stringify(rawName)}`);
  if (name !== 'photo') {
    if (value !== undefined) throw misuse(`${rawName} takes no value`);
  } else if (!value || (!inlineValue && value.startsWith('-'))) {
    throw misuse(`${rawName} needs the path of a JPEG file`);
  }
}

/** "npm run bench" moves to the package's root, away from where a relative path was typed. */
function typedIn() {
  const { npm_package_name: owner, npm_lifecycle_event: script, INIT_CWD = '.' } = process.env;
  return owner === 'native-byte-buffer' && script === 'bench' ? INIT_CWD : '.';
}

interface Options extends Record<'help' | 'version' | 'list' | 'json' | 'quick', boolean> {
  photo: string | undefined;
  filter: string;
}

export function parseOptions(args: string[]): Options {
  const { values, positionals, tokens } = parseArgs({
    args,
    options: OPTIONS,
    strict: false,
    tokens: true,
  });
  for (const token of tokens) if (token.kind === 'option') checkOption(token);

  const [command, ...words] = positionals;
  if (positionals.length === 0) {
    if (!values.help && !values.version) throw misuse('expected the command "bench"');
  } else if (command !== 'bench') {
    throw misuse(`unknown command ${JSON.stringify(command)}, expected "bench"`);
  }
  return {
    help: Boolean(values.help),
    version: Boolean(values.version),
    list: Boolean(values.list),
    json: Boolean(values.json),
    quick: Boolean(values.quick),
    photo: typeof values.photo === 'string' ? path.resolve(typedIn(), values.photo) : undefined,
    filter: words.join(' '),
  };
}
