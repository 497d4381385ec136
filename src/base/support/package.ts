import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

// The sources and the bundle lie at different depths below package.json.
function findRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) || dirname(folder) === folder ? folder : findRoot(dirname(folder));
}

const ROOT = findRoot(dirname(fileURLToPath(import.meta.url)));

/** A file that ships with the package, by its path from the package's root. */
export const packagePath = (path: string): string => join(ROOT, path);
export const packageFile = (path: string): string => readFileSync(packagePath(path), 'utf8');

export const VERSION: string = (JSON.parse(packageFile('package.json')) as { version: string }).version;
