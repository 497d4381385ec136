// A number format can show a number as a code: 10203 as 01-02-03, or 42 as SKU-00042.

/** One digit's place, where `0` pads with a zero and `#` does not, or a fixed text. */
export type CodePart = { digit: '0' | '#' } | { text: string };

const TOKEN = /"[^"]*"|\[[^\]]*\]|[\\_*].|./gs;
/** Decimals, thousands, percent, exponents, fractions, currencies and conditions belong to amounts. */
const OF_AN_AMOUNT = /^([.,%/?@eE]|\[(\$[^-]|[<>=]).*)$/;
const LAYOUT_ONLY = /^[[_*]/;

const isDigit = (part: CodePart): boolean => 'digit' in part;
const textOf = (parts: CodePart[]): string => parts.map((part) => ('text' in part ? part.text : '')).join('');

function partOf(token: string): CodePart {
  if (token === '0' || token === '#') return { digit: token };
  return { text: token.replace(/^\\|^"|"$/g, '') };
}

/** Undefined where the format shows an amount, as `0" pcs"` and `#,##0` do. */
export function codeFormatOf(format: string): CodePart[] | undefined {
  const all: string[] = format.match(TOKEN) ?? [];
  const tokens = all.includes(';') ? all.slice(0, all.indexOf(';')) : all;
  if (tokens.some((token) => OF_AN_AMOUNT.test(token))) return undefined;
  const parts = tokens.filter((token) => !LAYOUT_ONLY.test(token)).map(partOf);
  const first = parts.findIndex(isDigit);
  const last = parts.findLastIndex(isDigit);
  if (first < 0) return undefined;
  const padsWithZeros = tokens.filter((token) => token === '0').length > 1;
  const hasPrefix = /\p{L}/u.test(textOf(parts.slice(0, first)));
  const hasSeparators = /[^\s',.]/.test(textOf(parts.slice(first, last)));
  return padsWithZeros || hasPrefix || hasSeparators ? parts : undefined;
}

/** Digits fill their places from the right, and the first place takes all that remain. */
export function showCode(number: number, parts: CodePart[]): string {
  const digits = [...String(number)];
  const first = parts.findIndex(isDigit);
  return parts.reduceRight((shown, part, at) => {
    if ('text' in part) return part.text + shown;
    const own = digits.splice(at === first ? 0 : -1).join('');
    return (own || (part.digit === '0' ? '0' : '')) + shown;
  }, '');
}
