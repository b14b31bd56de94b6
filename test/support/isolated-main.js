'use strict';

const fs = require('node:fs');
const vm = require('node:vm');

const kit = require('./kit');

const [source, input] = process.argv.slice(2);
const scenario = vm.compileFunction(`return ${source}`, ['require'], { filename: 'scenario' });

process.on('exit', kit.removeTemporaries);
const rest = process.env.TEST_BUSY_LOOP ? kit.keepBusy() : undefined;
// A read that is still pending would keep even a failed process from ending.
process.on('uncaughtExceptionMonitor', () => void rest?.());
Promise.resolve(scenario(require)(kit, JSON.parse(input))).then((result) => {
  fs.writeSync(1, `\n${JSON.stringify({ done: true, result })}\n`);
  return rest?.();
});
