import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, OperationalError } from '../../base/support/errors.ts';
import { programsOnPath } from '../../base/support/programs.ts';
import { excerpt } from '../../base/support/text.ts';
import { MINUTE } from '../../base/support/units.ts';

export interface Binary {
  path: string;
  /** What it needs in its environment. */
  env: Record<string, string>;
}

const LIBRARIES = ['liblzf1', 'libjemalloc2', 'libatomic1'];
const run = (program: string, args: string[], cwd: string): Promise<{ stdout: string }> =>
  promisify(execFile)(program, args, { cwd, timeout: 5 * MINUTE });

const onPath = (name: string): string | undefined => programsOnPath(name)[0];

function installAdvice(): string {
  const commands = {
    brew: 'brew install redis',
    'apt-get': 'sudo apt-get install redis-server',
    dnf: 'sudo dnf install redis',
    apk: 'apk add redis',
    pacman: 'sudo pacman -S valkey',
  };
  const command =
    Object.entries(commands).find(([manager]) => onPath(manager))?.[1] ??
    (process.platform === 'darwin' ? commands.brew : undefined);
  return `Install it${command ? ` with "${command}"` : ' with your package manager'}, or set redis.url in the config.`;
}

function unpacked(folder: string): Binary {
  const libraries = ['usr/lib', 'lib'].map((path) => join(folder, path)).filter((path) => existsSync(path));
  const folders = libraries.flatMap((path) => readdirSync(path).map((name) => join(path, name)));
  return { path: join(folder, 'usr/bin/redis-server'), env: { LD_LIBRARY_PATH: folders.join(':') } };
}

/** apt needs no root once its lists and cache are in a folder of ours. */
async function unpack(work: string, target: string): Promise<void> {
  for (const folder of ['lists/partial', 'cache/archives/partial']) mkdirSync(join(work, folder), { recursive: true });
  const options = [
    '-o',
    `Dir::State::lists=${join(work, 'lists')}`,
    '-o',
    `Dir::Cache=${join(work, 'cache')}`,
    '-o',
    'Debug::NoLocking=1',
  ];
  await run('apt-get', [...options, 'update'], work);
  await run('apt-get', [...options, 'download', 'redis-tools', ...LIBRARIES], work);
  const root = join(work, 'root');
  for (const file of readdirSync(work).filter((name) => name.endsWith('.deb')))
    await run('dpkg', ['-x', file, root], work);
  // Debian ships one program, which acts by the name it is called.
  symlinkSync('redis-check-rdb', join(root, 'usr/bin/redis-server'));
  if (!existsSync(target)) renameSync(root, target);
}

/** A redis-server: the one on PATH, or on Debian and Ubuntu one unpacked into the user's cache. */
export async function findRedis(say: (message: string) => void): Promise<Binary> {
  const path = onPath('redis-server') ?? onPath('valkey-server');
  if (path) return { path, env: {} };
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'pickpace');
  const target = join(cache, 'redis');
  if (existsSync(target)) return unpacked(target);
  if (!onPath('apt-get') || !onPath('dpkg'))
    throw new OperationalError(`There is no redis-server on PATH. ${installAdvice()}`);
  say(`There is no redis-server on PATH. Unpacking this system's package into ${target}, which needs no root.`);
  let work: string | undefined;
  try {
    mkdirSync(cache, { recursive: true });
    work = mkdtempSync(join(cache, 'unpack-'));
    await unpack(work, target);
  } catch (error) {
    if (!existsSync(target))
      throw new OperationalError(`Redis could not be unpacked (${excerpt(messageOf(error), 400)}). ${installAdvice()}`);
  } finally {
    if (work) rmSync(work, { recursive: true, force: true });
  }
  return unpacked(target);
}
