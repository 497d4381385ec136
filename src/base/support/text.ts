import { createHash } from 'node:crypto';

/** Text from outside, with nothing left in it that a terminal would act on. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function excerpt(text: string, length: number): string {
  const line = text.replace(/\s+/g, ' ').trim();
  return line.length > length ? `${line.slice(0, length)}…` : line;
}

/** A short, stable name for a piece of config. */
export function digestOf(value: unknown): string {
  return createHash('sha256')
    .update(JSON.stringify(value) ?? '')
    .digest('hex')
    .slice(0, 16);
}

/** A name with case, spacing and punctuation taken out, so that `SKU ID` meets `sku_id`. */
export function looseName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, i) => i);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min((row[j] ?? 0) + 1, (above[j + 1] ?? 0) + 1, (above[j] ?? 0) + (a[i] === b[j] ? 0 : 1)));
    }
    above = row;
  }
  return above[b.length] ?? 0;
}

export function closestName(name: string, known: readonly string[]): string | undefined {
  return (
    known.find((other) => looseName(other) === looseName(name)) ??
    known.find((other) => editDistance(name.toLowerCase(), other.toLowerCase()) <= (name.length > 4 ? 2 : 1))
  );
}

/** The fix for a name that is not among the known ones. */
export function suggest(name: string, known: readonly string[]): string {
  const close = closestName(name, known);
  if (close) return `Did you mean "${close}"?`;
  return known.length === 0
    ? 'There is none.'
    : `Choose from: ${known.slice(0, 30).join(', ')}${known.length > 30 ? ', …' : ''}.`;
}

export const escapeJson = (text: string): string => JSON.stringify(text).slice(1, -1);

const XML_ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&apos;' };
export const escapeXml = (text: string): string => text.replace(/[&<>"']/g, (char) => XML_ENTITIES[char] ?? char);

/** A code with its blanks, letter case and Unicode form taken out. */
export function foldedCode(code: string): string {
  const plain = /^[!-~]*$/.test(code) ? code : code.normalize('NFKC').replace(/[\s\p{Cf}]/gu, '');
  return plain.toLowerCase();
}
