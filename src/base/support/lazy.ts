import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** A library that is loaded when it is first used, so that a run which never needs it starts sooner. */
export function lazily<Library>(name: string): () => Library {
  let library: Library | undefined;
  return () => {
    library ??= require(name) as Library;
    return library;
  };
}
