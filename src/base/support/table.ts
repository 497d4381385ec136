import { printable } from './text.ts';

export type Row = Record<string, string | number | null>;

/** Columns padded to fit, with numbers to the right. */
export function formatTable(columns: readonly string[], rows: Row[]): string {
  const lines = [
    columns.map((name) => name.toUpperCase().replaceAll('_', ' ')),
    ...rows.map((row) => columns.map((name) => printable(String(row[name] ?? '-')))),
  ];
  const layout = columns.map((name, at) => ({
    width: lines.reduce((widest, cells) => Math.max(widest, cells[at]?.length ?? 0), 0),
    numeric: rows.some((row) => typeof row[name] === 'number'),
  }));
  const pad = (cells: string[]): string[] =>
    layout.map(({ width, numeric }, at) => (cells[at] ?? '')[numeric ? 'padStart' : 'padEnd'](width));
  return lines.map((cells) => pad(cells).join('  ').trimEnd()).join('\n');
}

/**
 * Text that a spreadsheet would run as a formula gets an apostrophe in front, and control characters are spelled out.
 */
function csvCell(value: Row[string] | undefined): string {
  if (typeof value !== 'string') return String(value ?? '');
  const plain = value.replace(/[^\P{Cc}\t\r\n]|[\u202a-\u202e\u2066-\u2069]/gu, printable);
  const text = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(plain) ? `'${plain}` : plain;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function formatCsv(columns: readonly string[], rows: Row[]): string {
  return `${[columns, ...rows.map((row) => columns.map((name) => csvCell(row[name])))].map((cells) => cells.join(',')).join('\n')}\n`;
}
