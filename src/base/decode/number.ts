export type DecimalMark = '.' | ',';

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const SPELLINGS: Record<DecimalMark, RegExp> = {
  '.': /^[+-]?(\d+|[1-9]\d{0,2}([, '’\u00a0\u202f]\d{3})+)(\.\d+)?$/,
  ',': /^[+-]?(\d+|[1-9]\d{0,2}([. '’\u00a0\u202f]\d{3})+)(,\d+)?$/,
};

/** SAP and others write the minus last. */
const withSignFirst = (written: string): string => written.trim().replace(/^(\d.*)-$/, '-$1');

function plainWith(text: string, mark: DecimalMark): string | undefined {
  if (!SPELLINGS[mark].test(text)) return undefined;
  return text.replace(mark === '.' ? /[^\d.+-]/g : /[^\d,+-]/g, '').replace(',', '.');
}

/**
 * A number as people write it, in the spelling that `Number` reads.
 * `ambiguous`: text such as `1,234`, where nothing says which mark the comma is; under `pointInDoubt`, also `1.234`.
 */
export function plainNumber(
  written: string,
  mark?: DecimalMark,
  pointInDoubt = false,
): string | 'ambiguous' | undefined {
  const text = withSignFirst(written);
  if (mark === ',') return plainWith(text, ',') ?? (PLAIN.test(text) ? text : undefined);
  if (PLAIN.test(text)) return pointInDoubt && !mark && markShownBy(text) === 'either' ? 'ambiguous' : text;
  const asPoint = plainWith(text, '.');
  const asComma = plainWith(text, ',');
  if (mark === '.') return asPoint ?? asComma;
  return asPoint && asComma && asPoint !== asComma ? 'ambiguous' : (asPoint ?? asComma);
}

/** The decimal mark that one number proves; `either` where it has two meanings, and undefined where it has no mark. */
export function markShownBy(written: string): DecimalMark | 'either' | undefined {
  if (!/[.,]/.test(written)) return undefined;
  const text = withSignFirst(written);
  const point = SPELLINGS['.'].test(text);
  const comma = SPELLINGS[','].test(text);
  if (point === comma) return point ? 'either' : undefined;
  return point ? '.' : ',';
}
