import { type ChildProcess, fork } from 'node:child_process';
import { constants, setPriority } from 'node:os';
import { OperationalError, UsageError } from '../../base/support/errors.ts';
import { packagePath } from '../../base/support/package.ts';
import { SECOND } from '../../base/support/units.ts';
import { ignore, unlessAborted } from '../../base/support/waiting.ts';
import type { PackedReport, Task, TaskResult } from './task.ts';

const MAX_RUNNING = 2;
const MAX_WAITING = 32;
/** An open console asks again within this time. After it, the process's memory is given back. */
const IDLE_MS = 15 * SECOND;
const ERRORS = { usage: UsageError, operational: OperationalError, bug: Error };

function startProcess(): ChildProcess {
  const child = fork(packagePath('dist/cli/analysis.js'), {
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    execArgv: [],
  });
  child.on('error', ignore);
  try {
    if (child.pid) setPriority(child.pid, constants.priority.PRIORITY_BELOW_NORMAL);
  } catch {
    // A daemon whose own priority is lower may not raise its child's.
  }
  return child;
}

function ask(child: ChildProcess, task: Task): Promise<TaskResult> {
  return new Promise((resolve, reject) => {
    const died = (): void =>
      reject(new OperationalError('The analysis ended without an answer, perhaps for lack of memory'));
    child.once('exit', died);
    child.once('message', (outcome: TaskResult) => {
      child.off('exit', died);
      resolve(outcome);
    });
    child.send(task, (error) => error && died());
  });
}

/** Runs analysis in processes of its own, so that neither its time nor its memory is taken from polling. */
export class AnalysisPool {
  readonly #idle = new Map<ChildProcess, NodeJS.Timeout>();
  /** Each is called when its turn has come. */
  readonly #waiting = new Set<() => void>();
  #running = 0;

  /** An abort ends the task's process. */
  async run(task: Task, signal: AbortSignal): Promise<PackedReport> {
    await this.#turn(signal);
    const child = this.#takeIdle() ?? startProcess();
    const outcome = await unlessAborted(ask(child, task), signal)
      .then(
        (result) => {
          this.#putIdle(child);
          return result;
        },
        (error: unknown) => {
          child.kill('SIGKILL');
          throw error;
        },
      )
      .finally(() => this.#endTurn());
    if ('error' in outcome) throw new ERRORS[outcome.blame](outcome.error);
    return outcome.report;
  }

  async #turn(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.#running < MAX_RUNNING) return void this.#running++;
    if (this.#waiting.size >= MAX_WAITING)
      throw new OperationalError(`${MAX_WAITING} analyses are waiting already; try again later`);
    let start = ignore;
    const turn = new Promise<void>((resolve) => {
      start = resolve;
    });
    this.#waiting.add(start);
    await unlessAborted(turn, signal).catch((error: unknown) => {
      const hadItsTurn = !this.#waiting.delete(start);
      if (hadItsTurn) this.#endTurn();
      throw error;
    });
  }

  #endTurn(): void {
    const [next] = this.#waiting;
    if (!next) return void this.#running--;
    this.#waiting.delete(next);
    next();
  }

  #takeIdle(): ChildProcess | undefined {
    for (const [child, timer] of this.#idle) {
      clearTimeout(timer);
      this.#idle.delete(child);
      if (child.connected) return child;
    }
    return undefined;
  }

  #putIdle(child: ChildProcess): void {
    const end = (): void => {
      this.#idle.delete(child);
      child.kill();
    };
    this.#idle.set(child, setTimeout(end, IDLE_MS).unref());
  }
}
