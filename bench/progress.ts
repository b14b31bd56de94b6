/** One line that is rewritten on a terminal, and a line for each step anywhere else. */
export class Progress {
  #stream;
  #total;
  #step = 0;

  constructor(stream: Pick<NodeJS.WriteStream, 'write' | 'isTTY' | 'columns'>, total: number) {
    this.#stream = stream;
    this.#total = total;
  }

  get #rewrites() {
    return this.#stream.isTTY && process.env.TERM !== 'dumb';
  }

  next(label: string): void {
    const line = `[${++this.#step}/${this.#total}] ${label}`;
    this.clear();
    // A line that wraps could not be taken back.
    const width = (this.#stream.columns || 80) - 1;
    this.#stream.write(this.#rewrites ? line.slice(0, width) : `${line}\n`);
  }

  clear(): void {
    if (this.#rewrites) this.#stream.write('\r\x1b[K');
  }
}
