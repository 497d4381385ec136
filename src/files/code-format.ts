// A number format can show a number as a code: 10203 as 01-02-03, or 42 as SKU-00042.

/** One digit's place, where `0` pads with a zero and `#` does not, or a fixed text. */
type CodePart = { digit: '0' | '#' } | { text: string };

/**
 * A format's sections, in order. The first whose condition holds shows the number; one with no parts shows an amount.
 */
export type CodeFormat = { holds(number: number): boolean; parts: CodePart[] | undefined }[];

const TOKEN = /"[^"]*"|\[[^\]]*\]|[\\_*].|general|./gis;
/** Decimals, thousands, percent, exponents, fractions and currencies belong to amounts. */
const OF_AN_AMOUNT = /^([.,%/?eE]|\[\$[^-].*)$/;
const LAYOUT_ONLY = /^[[_*]/;
const WHOLE_NUMBER = /^(@|general)$/i;
const CONDITION = /^\[([<>=]{1,2})\s*(-?[\d.]+)\]$/;
/** Digits in groups of three, as in `#\ ###\ ##0`. */
const THOUSANDS = /^#+([\s',.]###)*$/;

const isDigit = (part: CodePart): boolean => 'digit' in part;
const textOf = (parts: CodePart[]): string => parts.map((part) => ('text' in part ? part.text : '#')).join('');

function partOf(token: string): CodePart {
  if (token === '0' || token === '#') return { digit: token };
  return WHOLE_NUMBER.test(token) ? { digit: '0' } : { text: token.replace(/^\\|^"|"$/g, '') };
}

function conditionOf(tokens: string[]): (number: number) => boolean {
  const [, signs, bound] = tokens.map((token) => CONDITION.exec(token)).find(Boolean) ?? [];
  if (signs === undefined) return () => true;
  return (number) => signs.includes('<=>'.charAt(1 + Math.sign(number - Number(bound))));
}

/** Undefined where the section shows an amount, as `0" pcs"` and `#,##0` do. */
function codePartsOf(tokens: string[]): CodePart[] | undefined {
  if (tokens.some((token) => OF_AN_AMOUNT.test(token))) return undefined;
  const parts = tokens.filter((token) => !LAYOUT_ONLY.test(token)).map(partOf);
  const first = parts.findIndex(isDigit);
  const end = parts.findLastIndex(isDigit) + 1;
  if (first < 0) return undefined;
  const padsWithZeros = tokens.filter((token) => token === '0').length > 1;
  const hasPrefix = /[\p{L}\d]/u.test(textOf(parts.slice(0, first)));
  const hasSeparators = !THOUSANDS.test(textOf(parts.slice(first, end)));
  const hasSuffix = /^[-_][\p{L}\d]/u.test(textOf(parts.slice(end)));
  return padsWithZeros || hasPrefix || hasSeparators || hasSuffix ? parts : undefined;
}

export function codeFormatOf(format: string): CodeFormat {
  const sections: string[][] = [[]];
  for (const token of format.match(TOKEN) ?? []) {
    if (token === ';') sections.push([]);
    else sections.at(-1)?.push(token);
  }
  return sections.map((tokens) => ({ holds: conditionOf(tokens), parts: codePartsOf(tokens) }));
}

/** Digits fill their places from the right, and the first place takes all that remain. */
export function showCode(number: number, format: CodeFormat): string {
  const parts = format.find(({ holds }) => holds(number))?.parts;
  if (!parts) return String(number);
  const digits = [...String(number)];
  const first = parts.findIndex(isDigit);
  return parts.reduceRight((shown, part, at) => {
    if ('text' in part) return part.text + shown;
    const own = digits.splice(at === first ? 0 : -1).join('');
    return (own || (part.digit === '0' ? '0' : '')) + shown;
  }, '');
}
