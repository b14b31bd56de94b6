'use strict';

const fs = require('node:fs');
const vm = require('node:vm');

const kit = require('./kit');

const [source, input] = process.argv.slice(2);
const scenario = vm.compileFunction(`return ${source}`, ['require'], { filename: 'scenario' });

process.on('exit', kit.removeTemporaries);
Promise.resolve(scenario(require)(kit, JSON.parse(input))).then((result) => {
  fs.writeSync(1, JSON.stringify({ result }));
});
