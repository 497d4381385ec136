export type DecimalMark = '.' | ',';

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const SPELLINGS: Record<DecimalMark, RegExp> = {
  '.': /^[+-]?(\d+|[1-9]\d{0,2}([, '’\u00a0\u202f]\d{3})+)(\.\d+)?$/,
  ',': /^[+-]?(\d+|[1-9]\d{0,2}([. '’\u00a0\u202f]\d{3})+)(,\d+)?$/,
};

function plainWith(text: string, mark: DecimalMark): string | undefined {
  if (!SPELLINGS[mark].test(text)) return undefined;
  return text.replace(mark === '.' ? /[^\d.+-]/g : /[^\d,+-]/g, '').replace(',', '.');
}

/**
 * A number as people write it, in the spelling that `Number` reads.
 * `ambiguous`: text such as `1,234`, where nothing says which mark the comma is.
 */
export function plainNumber(written: string, mark?: DecimalMark): string | 'ambiguous' | undefined {
  // SAP and others write the minus last.
  const text = written.trim().replace(/^(\d.*)-$/, '-$1');
  if (mark === ',') return plainWith(text, ',') ?? (PLAIN.test(text) ? text : undefined);
  if (PLAIN.test(text)) return text;
  const [asPoint, asComma] = [plainWith(text, '.'), plainWith(text, ',')];
  if (mark === '.') return asPoint ?? asComma;
  return asPoint && asComma && asPoint !== asComma ? 'ambiguous' : (asPoint ?? asComma);
}

/** The mark that some cells prove, if none of the others contradicts it. */
export function decimalMarkOf(cells: string[]): DecimalMark | undefined {
  const proves = (mark: DecimalMark, other: DecimalMark): boolean =>
    cells.some((cell) => SPELLINGS[mark].test(cell) && !SPELLINGS[other].test(cell));
  const [point, comma] = [proves('.', ','), proves(',', '.')];
  if (point === comma) return undefined;
  return point ? '.' : ',';
}
