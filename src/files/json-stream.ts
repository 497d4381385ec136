import { closes, jsonRow, jsonRows, opens, stringEnd } from '../base/decode/json.ts';
import { FormatError, MAX_FILE_VALUE_BYTES, MAX_NESTING } from '../base/decode/limits.ts';
import type { NumberedRow } from '../base/decode/table.ts';
import { formatSize } from '../base/support/units.ts';

function checkSize(text: string): void {
  if (text.length <= MAX_FILE_VALUE_BYTES) return;
  throw new FormatError(
    `one JSON value is larger than the limit of ${formatSize(MAX_FILE_VALUE_BYTES)}; save the rows as a plain array or one to a line`,
  );
}

export async function* jsonLines(chunks: AsyncIterable<string>): AsyncGenerator<NumberedRow[]> {
  let rest = '';
  let number = 1;
  for await (const chunk of chunks) {
    rest += chunk;
    checkSize(rest);
    if (!/[\r\n]/.test(chunk)) continue;
    const lines = rest.split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop() ?? '';
    yield jsonRows(lines, number);
    number += lines.length;
  }
  yield jsonRows([rest], number);
}

/**
 * Cuts a JSON text into the items of its outer arrays, or into its outer objects, for JSON.parse to read.
 * A streaming parser is several times slower, and rounds integers past 2^53.
 */
class Splitter {
  /** Text of the current item that has been scanned already. */
  #item = '';
  /**
   * Stands in for a string that its chunk left open, so that it is not scanned again: a quote, and a backslash if one
   * is pending.
   */
  #openString = '';
  #depth = 0;
  #inArray = false;
  #count = 0;

  get finished(): boolean {
    return this.#depth === 0 && this.#item.trim() === '';
  }

  push(chunk: string): NumberedRow[] {
    const text = this.#openString + chunk;
    const rows: NumberedRow[] = [];
    let start = this.#openString.length;
    let at = 0;
    const cut = (end: number): void => {
      const item = this.#item + text.slice(start, end);
      if (item.trim() !== '') rows.push(jsonRow(item, ++this.#count));
      this.#item = '';
      start = at + 1;
    };
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (text[at] === '"') {
        const end = stringEnd(text, at);
        if (end < 0) break;
        at = end;
      } else if (opens(code)) {
        if (this.#depth === 0) this.#inArray = text[at] === '[';
        if (this.#depth === 0 && this.#inArray) cut(at);
        if (++this.#depth > MAX_NESTING)
          throw new FormatError(`the JSON is nested deeper than the limit of ${MAX_NESTING} levels`);
      } else if (closes(code)) {
        if (--this.#depth < 0) throw new FormatError(`it is not valid JSON after record ${this.#count}`);
        if (this.#depth === 0) cut(this.#inArray ? at : at + 1);
      } else if (text[at] === ',' && this.#depth === (this.#inArray ? 1 : 0)) {
        cut(at);
      }
    }
    this.#item += text.slice(start);
    const endsInString = at < text.length;
    const endsInEscape = endsInString && stringEnd(`${text}"`, at) < 0;
    this.#openString = (endsInString ? '"' : '') + (endsInEscape ? '\\' : '');
    checkSize(this.#item);
    return rows;
  }
}

export async function* jsonValues(chunks: AsyncIterable<string>): AsyncGenerator<NumberedRow[]> {
  const splitter = new Splitter();
  for await (const chunk of chunks) yield splitter.push(chunk);
  if (!splitter.finished) throw new FormatError('the JSON is cut off');
}
