import type { Position } from '../../base/config/settings.ts';
import type { Fingerprint } from '../../base/support/fingerprint.ts';
import type { Json, JsonObject } from '../../base/support/json.ts';
import type { Cautions } from './cautions.ts';
import type { RecordError } from './record-error.ts';
import type { Occurrence } from './seen-keys.ts';

/** What only some records need to say. */
export interface Note {
  /**
   * For a dead letter: its errors as JSON, the marks of its payload, and how that is spelled.
   * One with no mark is always new.
   */
  errors?: string;
  mark?: string;
  spelling?: string;
  /** For a replay: the dead letter that this record stands in for, and what is kept of it. */
  replaces?: string;
  origin?: string;
  retries?: number;
  request?: string;
  /** From a resync, which has looked: whether the stream holds this version. That overrules the dedup table. */
  stream?: 'holds' | 'lacks';
  /** For `deletes`: the key's fields as JSON. */
  keyData?: string;
  /**
   * For a delete: as JSON, the fields outside the key by which sinks and velocity find the record's earlier versions.
   */
  last?: string | undefined;
  /** For a delete: no row says so, but the WMS no longer lists the key. */
  lacking?: boolean;
  /** For a delete of a record under a former name or key: that name, and today's if only the name has changed. */
  isFormer?: boolean;
  endpoint?: string;
  renamedTo?: string | undefined;
}

/** A record that is ready for the store. `held` is valid but quarantined; `delete` is a key that has gone. */
export interface Prepared {
  kind: 'valid' | 'invalid' | 'held' | 'delete';
  key: string;
  /** The record as JSON, or the raw payload for a dead letter. */
  text: string;
  fingerprint: Fingerprint;
  /** The fingerprint under the key that the endpoint had before. */
  former: Fingerprint | undefined;
  /** Orders the versions of a key; 0 where that is not known. */
  version: number;
  occurrence: Occurrence;
  note: Note | undefined;
  /** It is invalid only for lack of a record that it looks up, so it is not held against `max_invalid`. */
  lacksKey?: boolean;
}

/** What tells one row of a list from another, whether or not it becomes a record. */
export interface RowId {
  /** A hash that stays the same when the row is edited. */
  key: number;
  /** A hash that changes when the row is edited. */
  version: number;
  /** When it last changed, where the endpoint is incremental. */
  position: Position | undefined;
}

/** For `deletes.within`: the records that one row holds now. */
export interface ExplodedRow {
  name: string;
  version: number;
  /** By id, what a delete of each would carry. */
  members: Record<string, [key: string, data: string, last: string]>;
  /** False where the list has a further page. */
  listsAllItems: boolean;
  /** False where an item has no key, and so may be any of those that seem to be gone. */
  namesAllItems: boolean;
}

/** An item that the WMS lists, as it is mapped. `dropped`: by `where`. */
export interface Listed {
  record: Json;
  fate: 'valid' | 'invalid' | 'deleted' | 'dropped' | 'out_of_range';
}

/** One page's rows after the pipeline. */
export interface Batch {
  records: Prepared[];
  filtered: number;
  /** The errors of the invalid records, and of the valid ones under `warn_schema`. */
  errors: RecordError[];
  warnings: RecordError[];
  /** One for each raw row, in order. */
  rows: RowId[];
  exploded: ExplodedRow[];
  /** Only under `RowContext.lists`. */
  listed: Listed[];
  /** For each row whose records cannot be named: those of their fields that are known. See Unnamed. */
  unnamed: JsonObject[];
  cautions: Cautions;
  /** How far in the future the row lies that the caution about the zone speaks of. */
  furthestAhead: number;
}

export function emptyBatch(): Batch {
  return {
    records: [],
    filtered: 0,
    errors: [],
    warnings: [],
    rows: [],
    exploded: [],
    listed: [],
    unnamed: [],
    cautions: new Map(),
    furthestAhead: 0,
  };
}
