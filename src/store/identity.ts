import type { Endpoint } from '../base/config/settings.ts';

/** The part of a checkpoint that says under which names and keys an endpoint has published. The names are stored. */
export interface Identity {
  key: string[];
  /** The name that its stored hashes were made with, where that is not today's. */
  origin?: string | undefined;
  formerNames?: string[] | undefined;
  /** Oldest first, each with the last stream entry that was published under it. */
  formerKeys?: { fields: string[]; upTo: string }[] | undefined;
}

type Named = Pick<Endpoint, 'name' | 'was'>;

/**
 * For each endpoint that has state, the name under which it is stored now. That is `was` until the owner has carried
 * it over, and a later name where the config is older than a renaming.
 */
export function storedNames(endpoints: Named[], stored: Map<string, Identity>): Map<string, string> {
  const present = presentNames(stored);
  const found = new Map<string, string>();
  const claimed = new Set<string>();
  const guesses: ((endpoint: Named) => string | undefined)[] = [
    ({ name }) => name,
    ({ was }) => was,
    ({ name, was }) => (was === name ? undefined : (present.get(name) ?? present.get(was ?? ''))),
  ];
  for (const guess of guesses) {
    for (const endpoint of endpoints) {
      const name = found.has(endpoint.name) ? undefined : guess(endpoint);
      if (name === undefined || !stored.has(name) || claimed.has(name)) continue;
      found.set(endpoint.name, name);
      claimed.add(name);
    }
  }
  return found;
}

/** A new endpoint may take a name that another has left, and must not share that one's hashes. */
export function originOf(name: string, storedName: string | undefined, stored: Map<string, Identity>): string {
  if (storedName) return stored.get(storedName)?.origin ?? storedName;
  let origin = name;
  while ([...stored.values()].some((other) => other.origin === origin)) origin += '+';
  return origin;
}

/** From each former name that no endpoint has taken since, to the present one. */
export function presentNames(stored: Map<string, Identity>): Map<string, string> {
  const pairs = [...stored].flatMap(([name, { formerNames = [] }]) =>
    formerNames.map((former) => [former, name] as const),
  );
  return new Map(pairs.filter(([former]) => !stored.has(former)));
}
