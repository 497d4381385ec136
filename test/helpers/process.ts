import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

/** Waits for a condition, and returns its value. */
export async function until(condition, what = String(condition), limit = 30_000) {
  const deadline = Date.now() + limit;
  let lastError = '';
  while (Date.now() < deadline) {
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      lastError = ` (${error.message})`;
    }
    await sleep(25);
  }
  throw new Error(`Waited in vain for: ${typeof what === 'function' ? await what() : what}${lastError}`);
}

/** Below the range of outgoing connections, so that it stays free while a server restarts. Cluster adds 10,000 to it. */
export async function sparePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 10_000);
    const server = createServer();
    try {
      await once(server.listen(port, '127.0.0.1'), 'listening');
      await once(server.close(), 'close');
      return port;
    } catch {}
  }
}

export class Process {
  stdout = '';
  stderr = '';
  code;

  constructor(argv, { cwd, env = {}, input } = {}) {
    this.child = spawn(argv[0], argv.slice(1).map(String), { cwd, env: { ...process.env, ...env } });
    for (const name of ['stdout', 'stderr']) {
      this.child[name].setEncoding('utf8').on('data', (text) => {
        this[name] += text;
      });
    }
    this.child.stdin.on('error', () => {}).end(input);
    this.ended = once(this.child, 'close').then(
      ([code, signal]) => Object.assign(this, { code: code ?? signal }),
      (error) =>
        Object.assign(this, { code: 127, stderr: `${error.message}. .ci/run lists the packages that the tests need.` }),
    );
  }

  get output() {
    return this.stdout + this.stderr;
  }

  signal(name) {
    this.child.kill(name);
  }

  stop(name = 'SIGKILL') {
    this.signal(name);
    return this.ended;
  }

  /** Waits until the output matches, and returns the match. */
  async says(pattern) {
    const match = await until(
      () => this.output.match(pattern) ?? (this.code !== undefined && 'ended'),
      () => `${pattern} in: ${this.output}`,
    );
    if (match === 'ended') throw new Error(`It ended with ${this.code} before it said ${pattern}: ${this.output}`);
    return match;
  }
}
