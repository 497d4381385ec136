import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The programs of this name on PATH, in its order. */
export function programsOnPath(name: string): string[] {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .filter((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}
