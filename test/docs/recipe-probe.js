'use strict';

// Loaded before a recipe. It tells the test where that listens, and what it has open.

const fs = require('node:fs');
const { Server } = require('node:net');

const { stats } = require('native-byte-buffer');

const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  this.once('listening', () => {
    process.on('message', () => {
      globalThis.gc();
      process.send({ ...stats(), files: fs.readdirSync('/proc/self/fd').filter(isData).length });
    });
    process.send(this.address().port);
  });
  return listen.apply(this, args);
};

function isData(fd) {
  try {
    return fs.readlinkSync(`/proc/self/fd/${fd}`).endsWith('data.bin');
  } catch {
    return false; // the listing's own
  }
}

process.on('exit', () => fs.writeFileSync('stats.json', JSON.stringify(stats())));
