import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, OperationalError } from '../../../base/support/errors.ts';
import { packageFile } from '../../../base/support/package.ts';
import { plural, SECOND } from '../../../base/support/units.ts';
import { aborted, ignore } from '../../../base/support/waiting.ts';
import type { Store } from '../../../store/store.ts';
import { isLoopback } from '../../server/access.ts';
import { startSimulator } from '../../simulator/server.ts';
import { itemsCsv, slotsCsv } from '../../simulator/warehouse.ts';
import { commandLine } from '../command-line.ts';
import { runDaemon } from '../daemon.ts';
import type { Command } from '../invocation.ts';
import { print } from '../output.ts';

const LOOPBACK = '127.0.0.1';

export const demo: Command<{ host: string; port: number }> = async (invocation) => {
  const { host, port } = invocation.options;
  const token = isLoopback(host) ? undefined : randomBytes(12).toString('hex');
  const simulator = await startSimulator(LOOPBACK, 0);
  const folder = mkdtempSync(join(tmpdir(), 'pickpace-demo-'));
  const configPath = join(folder, 'pickpace.yaml');
  const sources = packageFile('config/demo.yaml')
    .replace(/^.*^(?=sources:)/ms, '')
    .replace(/base_url: .*/, `base_url: http://${LOOPBACK}:${simulator.port}`)
    .replace('velocity: { ', '$&slots: slots.csv, items: items.csv, ');
  writeFileSync(join(folder, 'slots.csv'), slotsCsv());
  writeFileSync(join(folder, 'items.csv'), itemsCsv());
  writeFileSync(configPath, `server: ${JSON.stringify({ host, port, token })}\ndata_dir: .\n${sources}`);
  const narrate = async (store: Store): Promise<void> => {
    print(
      `${plural(await store.source('demo').recordCount(), 'record')} published. The shift is ${simulator.phase().replace('peak', 'at its peak')}.`,
    );
  };
  try {
    await runDaemon({ ...invocation, configPath }, (address, store) => {
      print(
        `\nPolling a simulated warehouse, whose shift peaks every two minutes. Ctrl-C ends it and removes its data.\n`,
      );
      print(`  Console:  ${address}${token ? ` (its token is ${token})` : ''}`);
      print(`  Records:  ${commandLine('tail', 'demo', '-c', configPath)}`);
      print(`  Swaps:    ${commandLine('moves', 'demo', '-c', configPath)}\n`);
      setInterval(() => narrate(store).catch(ignore), 5 * SECOND).unref();
    });
  } finally {
    simulator.close();
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
  return 0;
};

export const simulate: Command<{ host: string; port: number }> = async ({ options: { host, port }, signal }) => {
  const simulator = await startSimulator(host, port).catch((error: unknown) => {
    throw new OperationalError(`Cannot listen on ${host}:${port}: ${messageOf(error)}.`);
  });
  print(
    `The simulated warehouse serves /picks, /stock, /lots, /waves and /slots.csv at http://${host}:${simulator.port}`,
  );
  await aborted(signal);
  simulator.close();
  return 0;
};
