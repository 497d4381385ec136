import { execFileSync } from 'node:child_process';
import { Sandbox } from '../../test/helpers/sandbox.ts';

export async function inSandbox(work) {
  const world = new Sandbox();
  try {
    return await work(world);
  } finally {
    await world.close();
  }
}

// Has a process report its own peak as it exits, on Linux. getrusage would include the size of the parent that forked it.
const REPORT_PEAK = `data:text/javascript,import fs from 'fs'; process.on('exit', () => console.error(fs.readFileSync('/proc/self/status', 'utf8')))`;

/** Runs a Node program to its end. */
export async function timed(world, [node, ...args], exitCode = 0) {
  const started = performance.now();
  const { code, output } = await world.spawn([node, '--import', REPORT_PEAK, ...args]).ended;
  if (code !== exitCode) throw new Error(output);
  return { seconds: (performance.now() - started) / 1000, peakMiB: /VmHWM:\s*(\d+)/.exec(output)[1] / 1024 };
}

export const residentMiB = ({ child }) => Number(execFileSync('ps', ['-o', 'rss=', '-p', child.pid])) / 1024;

/** Prints one figure. With a target, a miss fails the run. */
export function show(what, figure, target, met) {
  console.log(`${what.padEnd(58)} ${figure}${target ? `   (target: ${target}${met ? '' : '; MISSED'})` : ''}`);
  if (target && !met) process.exitCode = 1;
}
