import pg from 'pg';
import type { FieldType, PostgresSettings } from '../base/config/settings.ts';

/** A value that does not fit its type is null, so that one old record cannot break a query. */
const CASTS = {
  integer: ['bigint', '^-?\\d{1,18}$'],
  number: ['numeric', '^-?\\d+(\\.\\d+)?$'],
  boolean: ['boolean', '^(true|false)$'],
  time: ['timestamptz', '^\\d{4}-\\d\\d-\\d\\d[Tt ]\\d\\d:\\d\\d'],
} as const;

function columnOf(field: string, type: FieldType): string {
  const name = pg.escapeLiteral(field);
  if (type === 'json') return `data->${name}`;
  if (type === undefined || type === 'string') return `data->>${name}`;
  const [sqlType, pattern] = CASTS[type];
  return `CASE WHEN data->>${name} ~ ${pg.escapeLiteral(pattern)} THEN (data->>${name})::${sqlType} END`;
}

export const quotedTable = (name: string): string => name.split('.').map(pg.escapeIdentifier).join('.');

/** For each endpoint: the view's name, and the statement that makes it. */
export function viewsOf({ table, views }: PostgresSettings): { name: string; creation: string }[] {
  return Object.entries(views).map(([endpoint, types]) => {
    const name = quotedTable(`${table}_${endpoint}`);
    const own = ['source', 'key', 'published_at'].map(
      (column) => `${column} AS ${column in types ? `pickpace_${column}` : column}`,
    );
    const fields = Object.entries(types).map(
      ([field, type]) => `${columnOf(field, type)} AS ${pg.escapeIdentifier(field)}`,
    );
    const query = `SELECT ${[...own, ...fields].join(', ')} FROM ${quotedTable(table)} WHERE endpoint = ${pg.escapeLiteral(endpoint)}`;
    return { name, creation: `CREATE OR REPLACE VIEW ${name} AS ${query}` };
  });
}
