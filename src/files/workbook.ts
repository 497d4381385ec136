import { posix } from 'node:path';
import {
  FormatError,
  MAX_COLUMNS,
  MAX_ROW_BYTES,
  MAX_SHEET_BYTES,
  MAX_WORKBOOK_PART_BYTES,
} from '../base/decode/limits.ts';
import {
  findHeader,
  LINES_SEARCHED,
  type Line,
  type NumberedRow,
  type Table,
  UNCALCULATED,
  type Warn,
} from '../base/decode/table.ts';
import type { Cell } from '../base/decode/totals.ts';
import { looseName, suggest } from '../base/support/text.ts';
import { formatSize } from '../base/support/units.ts';
import type { Input } from './input.ts';
import { savedTable } from './saved-table.ts';
import { type CellContext, cellOf, styleOf, unescapeText } from './sheet-cells.ts';
import { XmlArchive, type XmlListener } from './zip.ts';

const ROWS_AT_ONCE = 1000;

interface Sheet {
  name: string;
  part: string;
  hidden: boolean;
}

/** Gathers the text of `<v>` and `<t>`, but not the phonetic guides that Japanese workbooks add. */
class TextGatherer {
  #text = '';
  #inText = false;
  #inGuide = false;

  tag(name: string, opens: boolean): void {
    if (name === 'rPh') this.#inGuide = opens;
    this.#inText = opens && !this.#inGuide && (name === 't' || name === 'v');
  }

  add(text: string): void {
    if (this.#inText) this.#text += text;
    if (this.#text.length > MAX_ROW_BYTES)
      throw new FormatError(`a cell is larger than the limit of ${formatSize(MAX_ROW_BYTES)}`);
  }

  take(): string {
    const text = this.#text;
    this.#text = '';
    return text;
  }
}

/** From 0, for a reference such as `AB12`. */
const columnOf = (reference: string): number =>
  [...reference.replace(/\d+$/, '').toUpperCase()].reduce(
    (column, letter) => column * 26 + letter.charCodeAt(0) - 64,
    0,
  ) - 1;

function noteMerge(range: string, table: Table): void {
  const [, firstLine, lastLine] = /^[A-Z]+(\d+):[A-Z]+(\d+)$/i.exec(range) ?? [];
  const name = table.names[columnOf(range.split(':')[0] ?? '')];
  if (firstLine === lastLine || name === undefined || Number(lastLine) <= table.header.number) return;
  table.warnOnce(
    `merged ${name}`,
    `the cells ${range} are merged, so only the first of those lines has its ${name}. Unmerge them, and fill each in`,
  );
}

function sheetListener(context: CellContext, onLine: (line: Line) => void, table: Table | undefined): XmlListener {
  const gathered = new TextGatherer();
  let number = 0;
  let length = 0;
  let cells: Cell[] = [];
  let cell: Record<string, string | undefined> = {};
  let lacksResult = false;
  return {
    open(name, attributes) {
      gathered.tag(name, true);
      if (name === 'row') {
        number = Number(attributes.r) || number + 1;
        length = 0;
        cells = [];
      }
      if (name === 'c') cell = attributes;
      // An empty text is a result, and has the type `str`.
      if (name === 'f') lacksResult = cell.t !== 'str';
      if (name === 'mergeCell' && table) noteMerge(attributes.ref ?? '', table);
    },
    text: (text) => gathered.add(text),
    close(name) {
      gathered.tag(name, false);
      if (name === 'row') onLine({ number, cells });
      if (name !== 'c') return;
      const column = cell.r ? columnOf(cell.r) : cells.length;
      const stored = gathered.take();
      const value = lacksResult && stored === '' ? UNCALCULATED : cellOf(stored, cell.t, cell.s, context);
      lacksResult = false;
      length += String(value).length;
      if (column >= MAX_COLUMNS)
        throw new FormatError(`line ${number} has more than the limit of ${MAX_COLUMNS} columns`);
      if (length > MAX_ROW_BYTES)
        throw new FormatError(`line ${number} is larger than the limit of ${formatSize(MAX_ROW_BYTES)}`);
      if (value === '' && cell.r) return;
      while (cells.length < column) cells.push('');
      cells[column] = value;
    },
  };
}

async function readParts(archive: XmlArchive): Promise<{ sheets: Sheet[]; context: CellContext }> {
  if (!archive.has('xl/workbook.xml'))
    throw new FormatError('it is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx or CSV');
  const read = (part: string | undefined, listener: XmlListener): Promise<void> =>
    archive.readAll(part ?? '', MAX_WORKBOOK_PART_BYTES, listener);
  const parts = new Map<string, string>();
  const formats = new Map<string | undefined, string | undefined>();
  const gathered = new TextGatherer();
  const sheets: Sheet[] = [];
  const context: CellContext = { texts: [], styles: [], countsFrom1904: false };
  await read('xl/_rels/workbook.xml.rels', {
    open(_, { Id = '', Type = '', Target = '' }) {
      const part = posix.resolve('/xl', Target).slice(1);
      parts.set(Id, part).set(posix.basename(Type), part);
    },
  });
  await read('xl/workbook.xml', {
    open(name, attributes) {
      if (name === 'workbookPr') context.countsFrom1904 = ['1', 'true'].includes(attributes.date1904 ?? '');
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1] ?? '';
      if (name === 'sheet')
        sheets.push({
          name: attributes.name ?? '',
          part: parts.get(id) ?? '',
          hidden: /hidden/i.test(attributes.state ?? ''),
        });
    },
  });
  let section = '';
  await read(parts.get('styles'), {
    open(name, { numFmtId, formatCode }) {
      if (['numFmts', 'cellStyleXfs', 'cellXfs', 'dxfs'].includes(name)) section = name;
      if (name === 'numFmt' && section === 'numFmts') formats.set(numFmtId, formatCode);
      if (name === 'xf' && section === 'cellXfs') context.styles.push(styleOf(Number(numFmtId), formats.get(numFmtId)));
    },
  });
  await read(parts.get('sharedStrings'), {
    open: (name) => gathered.tag(name, true),
    text: (text) => gathered.add(text),
    close(name) {
      gathered.tag(name, false);
      if (name === 'si') context.texts.push(unescapeText(gathered.take()));
    },
  });
  return { sheets, context };
}

function sheetNamed(sheets: Sheet[], name: string): Sheet {
  const sheet =
    sheets.find((each) => each.name === name) ??
    sheets.find((each) => looseName(each.name) === looseName(name)) ??
    sheets[Number(name) - 1];
  if (sheet) return sheet;
  throw new FormatError(
    `it has no sheet "${name}". ${suggest(
      name,
      sheets.map((each) => each.name),
    ).replace(/\.$/, '')}`,
  );
}

/** Opens the sheet of that name or number; with none given, the visible sheet that has most of the wanted columns. */
export async function openWorkbook(
  input: Input,
  { wanted, sheet: asked, warn }: { wanted: string[]; sheet?: string | undefined; warn: Warn },
): Promise<{ table: Table; batches: AsyncIterable<NumberedRow[]>; progress(): number }> {
  const archive = await XmlArchive.open(input);
  const { sheets, context } = await readParts(archive);
  let share = 0;
  async function* linesOf({ part }: Sheet, count: number, table?: Table): AsyncGenerator<Line[]> {
    const lines: Line[] = [];
    for await (share of archive.read(
      part,
      MAX_SHEET_BYTES,
      sheetListener(context, (line) => lines.push(line), table),
    ))
      if (lines.length >= count) yield lines.splice(0);
    yield lines;
  }
  const found: { sheet: Sheet; header: Line | undefined; matches: number }[] = [];
  for (const sheet of asked === undefined ? sheets.filter(({ hidden }) => !hidden) : [sheetNamed(sheets, asked)]) {
    for await (const lines of linesOf(sheet, LINES_SEARCHED)) {
      const { at, matches } = findHeader(lines, wanted);
      if (at >= 0) found.push({ sheet, header: lines[at], matches });
      break;
    }
  }
  const [best, ...others] = found.toSorted((a, b) => b.matches - a.matches);
  if (!best) throw new FormatError('it is empty');
  const rivals = others
    .filter(({ matches }) => matches === best.matches && matches > 0)
    .map(({ sheet }) => `"${sheet.name}"`);
  if (rivals.length > 0)
    throw new FormatError(
      `the sheets "${best.sheet.name}", ${rivals.join(', ')} all have the columns; hide all but one, or choose with --sheet`,
    );
  const table = savedTable(best.header, wanted, warn);
  async function* batches(sheet: Sheet): AsyncGenerator<NumberedRow[]> {
    // Cells to the right of the table are ignored.
    // Unlike an extra separator in a CSV, they cannot have shifted a column.
    for await (const lines of linesOf(sheet, ROWS_AT_ONCE, table))
      yield table.rowsOf(lines.map(({ number, cells }) => ({ number, cells: cells.slice(0, table.names.length) })));
    table.end();
  }
  return { table, batches: batches(best.sheet), progress: () => share };
}
