'use strict';

const fs = require('node:fs');
const vm = require('node:vm');

const kit = require('./kit');

const [source, input] = process.argv.slice(2);
const scenario = vm.compileFunction(`return ${source}`, ['require'], { filename: 'scenario' });

process.on('exit', kit.removeTemporaries);
const rest = process.env.TEST_BUSY_LOOP ? kit.keepBusy() : undefined;
// A read that is still pending would keep even a failed process from ending.
process.on('uncaughtExceptionMonitor', (error) => {
  if (process.platform !== 'win32' || rest === undefined) return void rest?.();
  // There, to end the read takes turns of the loop.
  fs.writeSync(2, error.stack);
  process.kill(process.pid);
});
Promise.resolve(scenario(require)(kit, JSON.parse(input))).then((result) => {
  fs.writeSync(1, `\n${JSON.stringify({ done: true, result })}\n`);
  return rest?.();
});
