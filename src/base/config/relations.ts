// How the endpoints of one source name each other: as parent, in a lookup, or by a former name.
import { suggest } from '../support/text.ts';
import type { EndpointFile } from './definition/endpoint.ts';
import type { Reader } from './reader.ts';
import type { Endpoint, Lookup } from './settings.ts';

export function readLookups({ lookup = {}, where, fields = {} }: EndpointFile, here: Reader): Lookup[] {
  const names = Object.keys(lookup);
  const expressions = [
    where,
    ...Object.values(fields).map((field) => (typeof field === 'string' ? field : field.from)),
  ];
  for (const [, name = ''] of expressions.join('\n').matchAll(/\b_lookup\.(\w+)/g)) {
    if (!names.includes(name))
      here.problem(`_lookup.${name} needs an entry "${name}" under lookup. ${suggest(name, names)}`.trim());
  }
  return Object.entries(lookup).map(([name, { endpoint, key }]) => ({
    name,
    endpoint,
    key: [key].flat().flatMap((text) => here.at('lookup', name, 'key').expression(text) ?? []),
  }));
}

/** The endpoints that must be polled before this one. */
export function prerequisitesOf({ parent, lookups }: Pick<Endpoint, 'parent' | 'lookups'>): string[] {
  return [...(parent === undefined ? [] : [parent]), ...lookups.map(({ endpoint }) => endpoint)];
}

function leadsBack(start: Endpoint, first: string, byName: Map<string, Endpoint>): boolean {
  const reached = new Set([first]);
  for (const name of reached) {
    const endpoint = byName.get(name);
    for (const next of endpoint ? prerequisitesOf(endpoint) : []) reached.add(next);
  }
  return reached.has(start.name);
}

function checkPrerequisites(endpoints: Endpoint[], here: Reader): void {
  const byName = new Map(endpoints.map((endpoint) => [endpoint.name, endpoint]));
  const check = (endpoint: Endpoint, other: string, place: Reader, chain: string): void => {
    if (!byName.has(other))
      place.problem(`there is no endpoint "${other}" in this source. ${suggest(other, [...byName.keys()])}`);
    if (leadsBack(endpoint, other, byName)) place.problem(`the chain of ${chain} leads back to this endpoint`);
  };
  for (const endpoint of endpoints) {
    if (endpoint.parent !== undefined) check(endpoint, endpoint.parent, here.at(endpoint.name, 'parent'), 'parents');
    for (const lookup of endpoint.lookups) {
      const place = here.at(endpoint.name, 'lookup', lookup.name);
      check(endpoint, lookup.endpoint, place.at('endpoint'), 'lookups');
      const { key, incremental } = byName.get(lookup.endpoint) ?? {};
      if (incremental && 'ago' in incremental.start)
        place.warn(
          `${lookup.endpoint} is read only from its incremental.start, so older records are never found. Set that to a date before them all.`,
        );
      if (key && key.length !== lookup.key.length)
        place
          .at('key')
          .problem(`needs one expression for each field of the key of ${lookup.endpoint}: ${key.join(', ')}`);
    }
  }
}

function checkKeys(endpoints: Endpoint[], here: Reader): void {
  for (const { name, key, fields = [] } of endpoints) {
    const joined = fields.find((field) => key.includes(field.name) && field.from?.names.includes('_lookup'));
    if (joined)
      here
        .at(name, 'key')
        .warn(
          `${joined.name} comes from a lookup. If it changes there, a record gets a second key and counts twice until a resync. Use the row's own fields.`,
        );
  }
}

function checkFormerNames(endpoints: Endpoint[], here: Reader): void {
  const taken = new Set(endpoints.map(({ name }) => name));
  for (const { name, was } of endpoints) {
    if (was === undefined || was === name) continue;
    if (taken.has(was))
      here.at(name, 'was').problem(`another endpoint has or had the name "${was}", and only one can have its state`);
    taken.add(was);
  }
}

export function checkRelations(endpoints: Endpoint[], here: Reader): void {
  checkPrerequisites(endpoints, here);
  checkFormerNames(endpoints, here);
  checkKeys(endpoints, here);
}
