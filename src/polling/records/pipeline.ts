import { flagIn } from '../../base/config/expression.ts';
import type { Endpoint, Position } from '../../base/config/settings.ts';
import { type LocaleDetector, type Spelling, spellingText } from '../../base/decode/spelling.ts';
import {
  type Fingerprint,
  KeyDefinition,
  keyHash,
  payloadMark,
  valueHash,
  versionHash,
} from '../../base/support/fingerprint.ts';
import { fieldOf, isObject, type Json, type JsonObject, ownProperty } from '../../base/support/json.ts';
import { SECOND } from '../../base/support/units.ts';
import type { Zone } from '../../base/time/zone.ts';
import { type Batch, type ExplodedRow, emptyBatch, type Prepared, type RowId } from './batch.ts';
import { holds, noteFurtherPage, noteUnreadForVelocity } from './cautions.ts';
import { Checker } from './checker.ts';
import { Exploder, explode, type RowItems } from './explode.ts';
import { Identifier, type RowIdentity } from './identity.ts';
import { isUnknownKey, join, type LookedUp, type LookupReader, lookUp, NOTHING_LOOKED_UP } from './lookups.ts';
import { expressionError } from './mapping.ts';
import { later, positionOf } from './position.ts';
import { type RecordError, schemaErrors } from './record-error.ts';
import { redact, redactAgain } from './redact.ts';
import type { SeenKeys } from './seen-keys.ts';
import { lacksOffset, wrongZoneText } from './wrong-zone.ts';

/** What one read knows about its rows. */
export interface RowContext {
  spelling: Spelling;
  /** The WMS's time. A row dated well past it has no usable version. */
  now: number;
  seen?: SeenKeys | undefined;
  formerKey?: KeyDefinition | undefined;
  /** Rows that changed after this are filtered. */
  upTo?: Position | undefined;
  /** Values for fields that the mapped record lacks. */
  defaults?: JsonObject | undefined;
  /** From `Pipeline.lookUp`, for the same rows. */
  lookedUp?: LookedUp | undefined;
  /** Fills `Batch.listed`. */
  lists?: boolean | undefined;
  /** Turns every valid record into a dead letter with this error. */
  quarantine?: RecordError | undefined;
}

/** A row dated further ahead was stamped by a wrong clock, and must not outrank its own later versions. */
const CLOCK_SLACK = 5 * SECOND;
const MAX_RECORD_LENGTH = 2 ** 20;
const NOT_AN_OBJECT: RecordError = {
  field: 'root',
  message: 'must be an object',
  validator: 'type',
  expected: 'object',
};
const TOO_LARGE: RecordError = {
  field: 'root',
  message: 'is larger than the limit of 1 MiB for one record',
  validator: 'size',
  expected: MAX_RECORD_LENGTH,
};

/** A row with no key is known by all that it holds. */
function rowIdOf(raw: Json, position: Position | undefined, fingerprint?: Fingerprint): RowId {
  if (fingerprint)
    return { key: keyHash(fingerprint), version: versionHash(fingerprint, Number(position ?? 0)), position };
  const hash = valueHash(raw);
  return { key: hash, version: hash, position };
}

/** The names that an endpoint's expressions read of a raw row. */
function namesRead({ where, deleted, fields = [], lookups }: Endpoint): string[] {
  const expressions = [where, deleted, ...fields.map((field) => field.from), ...lookups.flatMap(({ key }) => key)];
  return expressions.flatMap((expression) => expression?.names ?? []);
}

/** Puts the parent's record into each row of a child that reads it, so that a dead letter holds it too. */
export function attachParent(rows: Json[], endpoint: Endpoint, parent: Json | undefined): void {
  if (parent === undefined || !namesRead(endpoint).includes('_parent')) return;
  for (const row of rows) if (isObject(row)) row._parent = structuredClone(parent);
}

/** The names that an endpoint expects of a raw row, for matching the header of a CSV. */
export function wantedNames(endpoint: Endpoint): string[] {
  const own = endpoint.fields
    ? []
    : [...endpoint.key, ...endpoint.schema.properties.keys(), endpoint.incremental?.field ?? []].flat();
  return [...new Set([...namesRead(endpoint), ...own, ...endpoint.redact.map(({ path }) => path.join('.'))])];
}

/** A record's way from the raw row to the store. Built once for each endpoint. */
export class Pipeline {
  readonly key: KeyDefinition;
  readonly #endpoint: Endpoint;
  readonly #zone: Zone;
  readonly #checker: Checker;
  readonly #namesRead: ReadonlySet<string>;
  readonly #exploder: Exploder;
  readonly #identifier: Identifier;

  /** `history`: the name that the endpoint's stored hashes were made with, and the keys that it had before. */
  constructor(
    endpoint: Endpoint,
    zone: Zone,
    history: { origin?: string | undefined; formerKeys?: { fields: string[] }[] | undefined } = {},
  ) {
    const { origin = endpoint.name, formerKeys = [] } = history;
    this.key = new KeyDefinition(origin, endpoint.key);
    this.#identifier = new Identifier(
      endpoint,
      this.key,
      formerKeys.map(({ fields }) => new KeyDefinition(origin, fields)),
    );
    this.#endpoint = endpoint;
    this.#zone = zone;
    this.#checker = new Checker(endpoint, zone);
    this.#namesRead = new Set(namesRead(endpoint));
    this.#exploder = new Exploder(endpoint.explode, this.#namesRead);
  }

  /** Changes the rows in place. Call it once, before they go anywhere. */
  redact(rows: Json[]): void {
    const { redact: redactions, redactionKey } = this.#endpoint;
    if (redactions.length === 0) return;
    for (const row of rows) redact(row, redactions, redactionKey);
    this.#exploder.forget(rows);
  }

  /** Lets a detector see how the rows write their numbers and dates. */
  showSpelling(rows: Json[], spelling: Spelling, detector: LocaleDetector): void {
    for (const item of this.#exploder.itemsOf(rows)) this.#checker.showSpelling(item, spelling, detector);
  }

  /** Fetches the records that these rows look up. */
  async lookUp(redactedRows: Json[], read: LookupReader): Promise<LookedUp> {
    const { lookups } = this.#endpoint;
    return lookups.length === 0 ? NOTHING_LOOKED_UP : lookUp(this.#exploder.itemsOf(redactedRows), lookups, read);
  }

  process(redactedRows: Json[], context: RowContext): Batch {
    const batch = emptyBatch();
    const exploded = new Map<string, ExplodedRow>();
    context.seen?.nextPage();
    batch.rows =
      this.#endpoint.explode.length === 0
        ? redactedRows.map((row) => this.#add(row, context, batch))
        : this.#exploder.rowsOf(redactedRows).map((row) => this.#addExploded(row, context, batch, exploded));
    batch.exploded = [...exploded.values()];
    return batch;
  }

  /** For the payload of a dead letter: takes the steps that the config has gained since it was stored. */
  itemsOfPayload(payload: Json): Json[] {
    const { explode: levels, parent, redact: redactions, redactionKey } = this.#endpoint;
    const chain = [payload];
    for (let above = ownProperty(payload, '_parent'); above; above = ownProperty(above, '_parent'))
      chain.unshift(above);
    if (parent && this.#namesRead.has('_parent') && chain.length > 1) chain.shift();
    const exploded = levels.slice(0, chain.length - 1);
    for (const [depth, part] of chain.slice(-exploded.length - 1).entries())
      redactAgain(
        part,
        redactions,
        exploded.slice(0, depth).flatMap(({ path, names }) => path ?? names.slice(0, 1)),
        redactionKey,
      );
    try {
      return explode(payload, levels.slice(exploded.length), this.#namesRead);
    } catch {
      return [payload];
    }
  }

  /** For the items of a dead letter. They say nothing of the other items of their row. */
  processItems(items: Json[], context: RowContext): Batch {
    const batch = emptyBatch();
    const exploded = new Map<string, ExplodedRow>();
    batch.rows = items.map((item) => this.#add(item, context, batch));
    if (this.#endpoint.deletesWithin)
      this.#identifier.addRow(
        exploded,
        items.map((item) => this.#identify(item, context)),
        null,
        { version: 0, listsAllItems: false },
      );
    return { ...batch, exploded: [...exploded.values()] };
  }

  /** A dead letter for something that never became a record. */
  reject(payload: Json, errors: RecordError[], mark = ''): Prepared {
    const note = { errors: JSON.stringify(errors), mark };
    return {
      kind: 'invalid',
      key: '',
      text: JSON.stringify(payload),
      fingerprint: this.key.fingerprint(this.#identifier.identify(payload, null, []).name, {}),
      former: undefined,
      version: 0,
      occurrence: 'first',
      note,
    };
  }

  /**
   * The delete of a record that was published under `under`, as of its own version, so that a later one outranks it.
   */
  deletionOf(key: string, record: Json, under: KeyDefinition, now: number): Prepared {
    const { incremental } = this.#endpoint;
    const version = this.#versionAt(incremental && positionOf(record, incremental, this.#zone), now);
    const fingerprint = under.fingerprint(key, {});
    return this.#identifier.deletion(
      { key, fingerprint, version, former: undefined, occurrence: 'first' },
      record,
      under,
    );
  }

  #identify(raw: Json, context: RowContext): RowIdentity & { record: Json } {
    const errors: RecordError[] = [];
    const record = this.#checker.map(this.#join(raw, context, errors), context.spelling, []);
    return { ...this.#identifier.identify(raw, record, errors), record };
  }

  #join(raw: Json, { lookedUp = NOTHING_LOOKED_UP }: RowContext, errors: RecordError[]): Json {
    return join(raw, this.#endpoint.lookups, lookedUp, errors);
  }

  #addExploded(
    { row, items, offers, lacksList }: RowItems,
    context: RowContext,
    batch: Batch,
    exploded: Map<string, ExplodedRow>,
  ): RowId {
    const { explode: levels, incremental, deletesWithin } = this.#endpoint;
    for (const sign of offers) noteFurtherPage(sign, batch.cautions);
    if (!items) {
      batch.unnamed.push({});
      batch.records.push(
        this.reject(row, [expressionError('root', levels.map((level) => level.text).join(', '))], payloadMark(row)),
      );
      return rowIdOf(row, undefined);
    }
    const listsAllItems = offers.length === 0 && (!lacksList || context.spelling.allText);
    // An order with no lines is mapped by itself, to get its name and its position.
    const needsOwnName = items.length === 0 || !listsAllItems;
    const rowAlone = needsOwnName
      ? this.#identify(
          levels.reduce<Json>((parent) => ({ _parent: parent }), row),
          context,
        ).record
      : null;
    if (!listsAllItems) batch.unnamed.push(this.#identifier.knownFields(rowAlone));
    if (items.length === 0 && context.lists) batch.listed.push({ record: rowAlone, fate: 'dropped' });
    const recordsBefore = batch.records.length;
    const [first = rowIdOf(row, incremental && positionOf(rowAlone, incremental, this.#zone)), ...others] = items.map(
      (item) => this.#add(item, context, batch),
    );
    for (const { position } of others) if (position !== undefined) first.position = later(position, first.position);
    const inRange = first.position === undefined || first.position <= (context.upTo ?? Infinity);
    if (deletesWithin && inRange && !context.quarantine) {
      const version = this.#versionAt(first.position, context.now);
      this.#identifier.addRow(
        exploded,
        items.map((item) => this.#identify(item, context)),
        rowAlone,
        { version, listsAllItems },
        new Set(batch.records.slice(recordsBefore).flatMap(({ kind, key }) => (kind === 'invalid' ? key : []))),
      );
    }
    return first;
  }

  /** What `deleted` and `where` say of a row. One that they cannot read is kept, and gets an error. */
  #fateOf(raw: Json, lacksKey: boolean, errors: RecordError[], { cautions }: Batch): 'deleted' | 'dropped' | 'kept' {
    const { deleted, where } = this.#endpoint;
    let evaluated = deleted;
    try {
      if (lacksKey && deleted?.names.includes('_lookup')) return 'kept';
      if (deleted && flagIn(deleted.read(raw))) return 'deleted';
      if (lacksKey && where?.names.includes('_lookup')) return 'kept';
      evaluated = where;
      return !where || holds('where', where, raw, cautions) ? 'kept' : 'dropped';
    } catch {
      errors.push(expressionError('root', evaluated?.text ?? ''));
      return 'kept';
    }
  }

  #add(raw: Json, context: RowContext, batch: Batch): RowId {
    const { incremental, warnSchema } = this.#endpoint;
    const errors: RecordError[] = [];
    const row = this.#join(raw, context, errors);
    const lacksKey = errors.some(isUnknownKey);
    const fate = this.#fateOf(row, lacksKey, errors, batch);
    const deleted = fate === 'deleted';
    const wanted = fate !== 'dropped';
    let mapped =
      wanted || incremental || context.lists
        ? this.#checker.map(this.#endpoint.fields ? row : raw, context.spelling, errors)
        : null;
    if (context.defaults && isObject(mapped)) mapped = withDefaults(mapped, context.defaults);
    const position = incremental && positionOf(mapped, incremental, this.#zone);
    if (typeof position === 'number' && position > context.now)
      this.#noteFutureTime(raw, position - context.now, batch);
    const { key, name } = this.#identifier.identify(raw, mapped, errors);
    if (key === '' && wanted) this.#noteUnnamed(mapped, lacksKey, batch);
    if (!wanted || (position !== undefined && context.upTo !== undefined && position > context.upTo)) {
      batch.filtered++;
      if (context.lists) batch.listed.push({ record: mapped, fate: wanted ? 'out_of_range' : 'dropped' });
      return rowIdOf(raw, position, key !== '' && isObject(mapped) ? this.key.fingerprint(key, mapped) : undefined);
    }
    // A cancelled row often lacks what the schema requires, and its delete needs only the key.
    const record = deleted ? mapped : this.#checker.check(mapped, errors, batch.cautions);
    if (key === '') this.#addKeyErrors(mapped, errors);
    // The other errors may all come from the record that is missing.
    if (lacksKey) errors.splice(0, errors.length, ...errors.filter(isUnknownKey));
    const text = errors.length === 0 ? JSON.stringify(record) : '';
    if (text.length > MAX_RECORD_LENGTH) errors.push(TOO_LARGE);
    const content = isObject(record) ? record : {};
    if (this.#endpoint.velocity === 'picks') noteUnreadForVelocity(content, this.#zone, batch.cautions);
    const fingerprint = this.key.fingerprint(name, content);
    const isDelete = deleted && key !== '';
    if (context.lists)
      batch.listed.push({ record: mapped, fate: isDelete ? 'deleted' : errors.length > 0 ? 'invalid' : 'valid' });
    const prepared: Prepared = {
      kind: 'valid',
      key,
      text,
      fingerprint,
      former: context.formerKey?.fingerprint(context.formerKey.textOf(mapped), content),
      version: this.#versionAt(position, context.now),
      occurrence: key !== '' && context.seen ? context.seen.meet(keyHash(fingerprint)) : 'first',
      note: this.#endpoint.deletes
        ? { keyData: this.key.dataOf(mapped), last: this.#identifier.lastOf(mapped) }
        : undefined,
    };
    if (isDelete) {
      batch.records.push(this.#identifier.deletion(prepared, mapped));
      return rowIdOf(raw, position, fingerprint);
    }
    const reasons = errors.length === 0 && context.quarantine ? [context.quarantine] : errors;
    if (reasons.length > 0) {
      const note = {
        ...prepared.note,
        errors: JSON.stringify(reasons),
        mark: this.#marksOf(raw, key, record, errors),
        spelling: spellingText(context.spelling),
      };
      Object.assign(prepared, {
        kind: errors.length > 0 ? 'invalid' : 'held',
        lacksKey,
        text: JSON.stringify(raw),
        note,
      });
      batch.errors.push(...errors);
      batch.unnamed.push(...this.#identifier.formerFields(mapped));
    } else if (warnSchema && !warnSchema.validate(record))
      batch.warnings.push(...schemaErrors(warnSchema.validate.errors));
    batch.records.push(prepared);
    return rowIdOf(raw, position, key === '' ? undefined : fingerprint);
  }

  /**
   * A bad row is identified by its payload's hash. With a key, its mapped record is hashed too, so that a change in an
   * unmapped field makes no new letter. Rows with no key may differ only there, as when the key's field is misspelt.
   */
  #marksOf(raw: Json, key: string, record: Json, errors: RecordError[]): string {
    const { fields, stripUnknown } = this.#endpoint;
    if (key === '' || !isObject(raw) || !(fields || stripUnknown)) return payloadMark(raw);
    const unmapped = errors.flatMap((error) => this.#unmappedValue(raw, error));
    return payloadMark(raw) + payloadMark([key, record, unmapped.length > 0 ? unmapped : {}]);
  }

  /** A value that could not be converted or computed is missing from the record, so the row's own stands in for it. */
  #unmappedValue(raw: JsonObject, error: RecordError): Json[] {
    const { field, validator } = error;
    if (validator === 'expression') return [...this.#namesRead].map((name) => raw[name] ?? null);
    if (isUnknownKey(error)) return [error.message];
    const from = validator === 'convert' ? this.#endpoint.fields?.find(({ name }) => name === field)?.from : undefined;
    return from ? [from.read(raw)] : [];
  }

  /** A row with no part of a key, and no lookup to wait for, is junk. It cannot be a record that was published. */
  #noteUnnamed(mapped: Json, waits: boolean, batch: Batch): void {
    const known = this.#identifier.knownFields(mapped);
    if (waits || Object.keys(known).length > 0) batch.unnamed.push(known);
  }

  #noteFutureTime(raw: Json, ahead: number, batch: Batch): void {
    const { incremental, fields } = this.#endpoint;
    if (ahead <= batch.furthestAhead || !incremental || incremental.format === 'number') return;
    const from = fields?.find(({ name }) => name === incremental.field)?.from;
    const text = lacksOffset(from ? from.read(raw) : fieldOf(raw, incremental.field)) && wrongZoneText(ahead);
    if (!text) return;
    batch.furthestAhead = ahead;
    batch.cautions.set('zone', text);
  }

  #addKeyErrors(mapped: Json, errors: RecordError[]): void {
    if (!isObject(mapped)) {
      if (errors.length === 0) errors.push(NOT_AN_OBJECT);
      return;
    }
    for (const field of this.key.missingFrom(mapped)) {
      if (!errors.some((error) => error.field === field))
        errors.push({
          field,
          message: 'is part of the key, and is missing',
          validator: 'key',
          expected: [...this.key.fields],
        });
    }
  }

  #versionAt(position: Position | undefined, now: number): number {
    if (position === undefined) return 0;
    const version = Number(position);
    if (this.#endpoint.incremental?.format === 'number') return version;
    return version > now + CLOCK_SLACK || this.#zone.repeatedFrom(version) !== undefined ? 0 : version;
  }
}

function withDefaults(record: JsonObject, defaults: JsonObject): JsonObject {
  return {
    ...record,
    ...Object.fromEntries(Object.entries(defaults).filter(([name]) => (record[name] ?? null) === null)),
  };
}
