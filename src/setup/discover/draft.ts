import type { RequestFile } from '../../base/config/definition/connection.ts';
import { isObject, type Json, type JsonObject } from '../../base/support/json.ts';

/** A parameter's place: `['query', 'limit']`, or a path into a JSON body. */
export type ParameterPath = string[];
export type Setting = [ParameterPath, Json | undefined];

/** A parameter, its value with `{{since}}` in it, and how the time is written. */
export interface Filter {
  place: ParameterPath;
  template: Json;
  format: string;
}

/** One way to ask for an order: its parameters for oldest first, and for newest first. */
export type Ordering = Record<'ascending' | 'descending', Setting[]>;

/** The parameters that an OpenAPI document or a GraphQL schema names, the likeliest first. Each is still tried. */
export interface Documented {
  sizes: ParameterPath[];
  /** Offsets and page numbers. */
  positions: ParameterPath[];
  cursors: ParameterPath[];
  maxSize?: number | undefined;
  /** `field`: the path in a row to the time of its last change. */
  filters(field: string[], format: string): Filter[];
  orderings(field: string[], key: string[]): Ordering[];
}

/** The config so far. Credentials stand in it as `${VARIABLES}`, and their values in `variables`. */
export class Draft {
  readonly source: JsonObject;
  readonly variables: Record<string, string>;
  request: RequestFile;
  /** The endpoint's keys other than `request`. */
  readonly endpoint: JsonObject = {};
  /** By dotted path below the endpoint. */
  readonly comments = new Map<string, string>();
  /** What could not be told, for the person to settle. */
  readonly doubts: string[] = [];
  /** Lines to uncomment, which follow the endpoint. */
  readonly proposal: string[] = [];
  /** By key under `response`: the expressions for the failures that the WMS has reported inside a 200. */
  readonly signs: Partial<Record<'error' | 'throttled', string>> = {};
  documented: Documented = { sizes: [], positions: [], cursors: [], filters: () => [], orderings: () => [] };

  constructor(source: JsonObject, request: RequestFile, variables: Record<string, string>) {
    this.source = source;
    this.request = request;
    this.variables = variables;
  }

  /** The parameters that the request has, with plain values. */
  get parameters(): [ParameterPath, Json][] {
    const leaves = (value: Json | undefined, place: ParameterPath): [ParameterPath, Json][] => {
      if (value === undefined) return [];
      return typeof value === 'object' && value !== null
        ? Object.entries(value).flatMap(([name, item]) => leaves(item, [...place, name]))
        : [[place, value]];
    };
    return [
      ...leaves(this.request.query, ['query']),
      ...(typeof this.request.body === 'object' ? leaves(this.request.body, ['body']) : []),
    ];
  }

  /** Where a new parameter of this name would go: beside those that the request has. */
  placeFor(name: string): ParameterPath {
    return (
      this.parameters.find(([place]) => place.at(-1) === name)?.[0] ?? [
        isObject(this.request.body) ? 'body' : 'query',
        name,
      ]
    );
  }

  /** Whether its parameters start with a dollar sign. Such a server spells its others the same way. */
  get usesDollar(): boolean {
    return this.parameters.some(([place]) => place.at(-1)?.startsWith('$'));
  }

  /** The request with these parameters set. One with no value is taken out. */
  requestWith(settings: Setting[]): RequestFile {
    const request = structuredClone(this.request);
    for (const [place, value] of settings) {
      let parent = request as unknown as JsonObject;
      for (const step of place.slice(0, -1)) {
        if (value !== undefined) parent[step] ??= {};
        parent = (parent[step] ?? {}) as JsonObject;
      }
      if (value === undefined) delete parent[place.at(-1) ?? ''];
      else parent[place.at(-1) ?? ''] = value;
    }
    return request;
  }

  set(...settings: Setting[]): void {
    this.request = this.requestWith(settings);
  }

  guess(path: string, why: string): void {
    this.comments.set(path, `guess: ${why}`);
  }

  /** The config as data, with this request and these endpoint keys. */
  config(request: RequestFile = this.request, endpoint: JsonObject = this.endpoint): JsonObject {
    const { method, path, query, headers, body } = request;
    const filled = Object.entries({ method: method === 'GET' ? undefined : method, path, query, headers, body }).filter(
      ([name, value]) => value !== undefined && (name === 'body' || !isObject(value) || Object.keys(value).length > 0),
    );
    return {
      sources: {
        dc1: {
          ...this.source,
          endpoints: { picks: { ...(path && { request: Object.fromEntries(filled) as JsonObject }), ...endpoint } },
        },
      },
    };
  }
}
