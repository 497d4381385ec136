import { decimalMarkOf, LocaleDetector, type Spelling } from '../base/decode/spelling.ts';
import type { NumberedRow } from '../base/decode/table.ts';
import type { Json } from '../base/support/json.ts';
import { ignore } from '../base/support/waiting.ts';
import { type FileHints, openRowFile, type RowFile } from './file.ts';
import type { Input } from './input.ts';

export interface SpellingHints extends FileHints, Pick<Spelling, 'decimal' | 'timeFormat'> {
  /** Shows the detector the typed values of these rows. */
  show(rows: Json[], spelling: Spelling, detector: LocaleDetector): void;
}

/** A file whose rows come with the spelling by which to read them. */
export interface SpelledFile extends Pick<RowFile, 'columns' | 'progress'> {
  batches: AsyncIterable<{ rows: NumberedRow[]; values: Json[]; spelling: Spelling }>;
}

const valuesOf = (rows: NumberedRow[]): Json[] => rows.filter((row) => 'value' in row).map((row) => row.value);

/** At the first ambiguous number or date, the whole file is searched for values that show how to read it. */
export async function openSpelledFile(input: Input, hints: SpellingHints): Promise<SpelledFile> {
  const { columns, pointInDoubt, progress, batches } = await openRowFile(input, hints);
  const given: Spelling = {
    allText: columns !== undefined,
    pointInDoubt,
    decimal: hints.decimal,
    timeFormat: hints.timeFormat,
  };
  const detector = new LocaleDetector();
  const judgeWholeFile = async (): Promise<void> => {
    for await (const rows of (await openRowFile(input, { ...hints, warn: ignore })).batches)
      hints.show(valuesOf(rows), given, detector);
    for (const [field, { type, text }] of detector.doubtful) {
      const guessed = type === 'number' && given.allText && !pointInDoubt && text.includes('.');
      if (guessed && !decimalMarkOf({ ...given, conventions: detector.conventions }, field))
        hints.warn(
          `the point in ${text} (${field}) is read as a decimal mark. If it separates thousands, give --decimal ","`,
        );
    }
  };
  async function* spelled(): SpelledFile['batches'] {
    let judged = false;
    for await (const rows of batches) {
      const values = valuesOf(rows);
      if (!judged) hints.show(values, given, detector);
      if (!judged && detector.doubtful.size > 0) {
        await judgeWholeFile();
        judged = true;
      }
      if (rows.length > 0) yield { rows, values, spelling: { ...given, conventions: detector.conventions } };
    }
  }
  return { columns, progress, batches: spelled() };
}
