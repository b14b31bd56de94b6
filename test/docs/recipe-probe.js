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
      process.send({ ...stats(), files: [...Array(256).keys()].filter(isData).length });
    });
    process.send(this.address().port);
  });
  return listen.apply(this, args);
};

function isData(fd) {
  try {
    return fs.fstatSync(fd, { bigint: true }).ino === fs.statSync('data.bin', { bigint: true }).ino;
  } catch {
    return false; // It is not open.
  }
}

process.on('exit', () => fs.writeFileSync('stats.json', JSON.stringify(stats())));
