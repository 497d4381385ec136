import { execFileSync, type StdioOptions, spawn } from 'node:child_process';
import {
  closeSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  readlinkSync,
  readSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, fileProblem, messageOf, OperationalError } from '../../base/support/errors.ts';
import type { Log } from '../../base/support/log.ts';
import { packageFile } from '../../base/support/package.ts';
import { digestOf, excerpt } from '../../base/support/text.ts';
import { MINUTE, SECOND } from '../../base/support/units.ts';
import { findRedis } from './binary.ts';

const MAX_SOCKET_PATH_BYTES = 100;

function socketFor(folder: string): string {
  const beside = join(folder, 'redis.sock');
  if (Buffer.byteLength(beside) <= MAX_SOCKET_PATH_BYTES) return beside;
  const shorter = `/tmp/pickpace-${process.getuid?.()}`;
  mkdirSync(shorter, { recursive: true, mode: 0o700 });
  if (lstatSync(shorter).uid !== process.getuid?.())
    throw new OperationalError(`${shorter} belongs to another user. Choose a shorter data_dir.`);
  return join(shorter, `${digestOf(folder)}.sock`);
}

function answers(socket: string): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = connect(socket, () => resolve(Boolean(probe.destroy()))).on('error', () => resolve(false));
  });
}

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** With appendonly on, Redis ignores dump.rdb and starts empty. But a snapshot is also a valid append-only file. */
function adoptBackup(folder: string): void {
  const snapshot = join(folder, 'dump.rdb');
  const log = join(folder, 'appendonly.aof');
  if (existsSync(snapshot) && !existsSync(log) && !existsSync(join(folder, 'appendonlydir'))) renameSync(snapshot, log);
}

/** A private, durable redis-server in the data folder, which every Pickpace process that uses the folder shares. */
export class EmbeddedRedis {
  readonly socket: string;
  readonly #folder: string;
  readonly #log: Log;
  readonly #membership: number;
  #reviving: Promise<void> | undefined;
  #left = false;

  private constructor(folder: string, log: Log) {
    this.#folder = folder;
    this.#log = log;
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    this.socket = socketFor(folder);
    const users = join(folder, 'users');
    try {
      if (!existsSync(users)) execFileSync('mkfifo', [users], { stdio: 'ignore' });
    } catch (error) {
      if (!existsSync(users)) throw error;
    }
    this.#membership = openSync(users, constants.O_RDWR);
  }

  static async join(dataDir: string, log: Log): Promise<EmbeddedRedis> {
    if (process.platform === 'win32')
      throw new OperationalError('The private Redis does not run on Windows. Set redis.url in the config, or use WSL.');
    let server: EmbeddedRedis;
    try {
      server = new EmbeddedRedis(join(dataDir, 'redis'), log);
    } catch (error) {
      throw error instanceof OperationalError
        ? error
        : new OperationalError(`Cannot use the data folder ${dataDir}: ${fileProblem(error)}.`);
    }
    await server.#ensureRunning();
    return server;
  }

  /** Starts the server again if it has stopped. */
  revive(): void {
    this.#reviving ??= this.#ensureRunning()
      .catch((error: unknown) => {
        this.#log.error(messageOf(error));
        return delay(5 * SECOND, undefined, { ref: false });
      })
      .finally(() => {
        this.#reviving = undefined;
      });
  }

  /** The last user waits for the server to end, so that the next command does not join a dying one. */
  async leave(): Promise<void> {
    this.#left = true;
    closeSync(this.#membership);
    const deadline = performance.now() + 10 * SECOND;
    while (!this.#hasUsers() && performance.now() < deadline && (await answers(this.socket))) await delay(10);
  }

  #hasUsers(): boolean {
    let users: number | undefined;
    try {
      users = openSync(join(this.#folder, 'users'), constants.O_RDONLY | constants.O_NONBLOCK);
      return readSync(users, Buffer.alloc(1)) > 0;
    } catch (error) {
      return codeOf(error) === 'EAGAIN';
    } finally {
      if (users !== undefined) closeSync(users);
    }
  }

  /** Two servers on one append-only file would ruin it, so only the holder of the lock may start one. */
  async #ensureRunning(): Promise<void> {
    const lock = join(this.#folder, 'starting');
    while (!this.#left && !(await answers(this.socket))) {
      try {
        symlinkSync(String(process.pid), lock);
      } catch (error) {
        if (codeOf(error) !== 'EEXIST')
          throw new OperationalError(`Cannot use the data folder ${this.#folder}: ${fileProblem(error)}.`);
        if (this.#isAbandoned(lock)) rmSync(lock, { force: true });
        await delay(20);
        continue;
      }
      try {
        if (!(await answers(this.socket))) await this.#start();
      } finally {
        rmSync(lock, { force: true });
      }
    }
  }

  #isAbandoned(lock: string): boolean {
    try {
      const holder = Number(readlinkSync(lock));
      const age = Date.now() - lstatSync(lock).mtimeMs;
      // A server that the holder had just launched needs a moment to listen.
      return ((holder === process.pid || !isRunning(holder)) && age > SECOND) || age > 10 * MINUTE;
    } catch {
      return false;
    }
  }

  async #start(): Promise<void> {
    const binary = await findRedis((message) => this.#log.info(message));
    const logFile = join(this.#folder, 'redis.log');
    rmSync(logFile, { force: true });
    adoptBackup(this.#folder);
    const options = {
      port: '0',
      unixsocket: this.socket,
      unixsocketperm: '700',
      dir: '.',
      appendonly: 'yes',
      save: '',
      logfile: 'redis.log',
    };
    const args = Object.entries(options).flatMap(([name, value]) => [`--${name}`, value]);
    const env = { PATH: process.env.PATH, ...binary.env };
    const script = packageFile('src/store/embedded/supervise.sh');
    if (this.#left) return;
    const users = openSync(join(this.#folder, 'users'), constants.O_RDONLY);
    const stdio: StdioOptions = ['ignore', 'ignore', 'ignore', users];
    const supervisor = spawn('/bin/sh', ['-c', script, 'pickpace-redis', binary.path, ...args], {
      cwd: this.#folder,
      env,
      detached: true,
      stdio,
    });
    closeSync(users);
    supervisor.unref();
    while (!(await answers(this.socket))) {
      if (supervisor.exitCode !== null || supervisor.signalCode !== null) {
        const said = existsSync(logFile)
          ? readFileSync(logFile, 'utf8').trim().split('\n').slice(-2).join(' ')
          : 'it wrote no log';
        throw new OperationalError(`The private Redis (${binary.path}) did not start: ${excerpt(said, 400)}`);
      }
      await delay(10);
    }
  }
}
