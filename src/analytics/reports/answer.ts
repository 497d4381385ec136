import { Readable } from 'node:stream';
import { FormatError } from '../../base/decode/limits.ts';
import { checkEncoding } from '../../base/decode/text.ts';
import { codeOf, fileProblem, UsageError } from '../../base/support/errors.ts';
import { excerpt } from '../../base/support/text.ts';
import { dayText } from '../../base/time/moment.ts';
import { Input } from '../../files/input.ts';
import type { SourceStore } from '../../store/source-store.ts';
import { readItems } from '../slotting/items.ts';
import { planMoves } from '../slotting/moves.ts';
import { reviewMoves } from '../slotting/review.ts';
import { readSlots } from '../slotting/slots.ts';
import { openStudy } from '../slotting/study.ts';
import type { ColumnUse, TableHints } from '../slotting/table-file.ts';
import { whereThePicksAre } from '../velocity/history.ts';
import { VelocityQuery } from '../velocity/query.ts';
import type { VelocitySource } from '../velocity/sums.ts';
import { firstDayOf } from '../velocity/window.ts';
import type { FileSource, MovesAnswer, Question, Report, ReviewAnswer, SlottingQuestion } from './question.ts';

async function readFile<T extends { columns: ColumnUse }>(
  file: FileSource,
  role: string,
  warnings: Set<string>,
  read: (input: Input, warn: TableHints['warn']) => Promise<T>,
): Promise<T> {
  let input: Input | undefined;
  try {
    input = await ('path' in file ? Input.open(file.path) : Input.of(Readable.from([Buffer.from(file.bytes)])));
    const table = await read(input, (message) => warnings.add(`In the ${role} file, ${message}.`));
    const { used, ignored } = table.columns;
    if (ignored.length > 0)
      warnings.add(
        `The ${role} file's columns ${excerpt(ignored.join(', '), 200)} are ignored. It is read for ${used.join(', ')}.`,
      );
    return table;
  } catch (error) {
    if (error instanceof FormatError)
      throw new FormatError(`${file.name} cannot be read: ${error.message}.`, { cause: error });
    throw codeOf(error) ? new UsageError(`Cannot read ${file.name}: ${fileProblem(error)}.`, { cause: error }) : error;
  } finally {
    await input?.close();
  }
}

const contextOf = ({ warnings, window }: VelocityQuery): Omit<Report, 'body'> => ({
  window: { first: dayText(firstDayOf(window)), last: dayText(window.last) },
  warnings: [...warnings],
});

async function slotting(
  store: SourceStore,
  query: VelocityQuery,
  question: SlottingQuestion & Question,
): Promise<MovesAnswer | ReviewAnswer> {
  const { kind, sheet, decimal, encoding, owner, items: itemsFile } = question;
  const { warnings } = query;
  checkEncoding(encoding);
  const configured = query.source.velocity.layout;
  const {
    depot = configured.depot,
    crossAisles = configured.crossAisles,
    aislesAlong = configured.aislesAlong,
  } = question;
  const layout = { depot, crossAisles, aislesAlong };
  const slots = await readFile(question.slots, 'slots', warnings, (input, warn) =>
    readSlots(input, { sheet, decimal, encoding, warn }, layout),
  );
  const needsItems = itemsFile && kind === 'moves';
  const items = needsItems
    ? await readFile(itemsFile, 'items', warnings, (input, warn) =>
        readItems(input, { sheet: question.itemsSheet, decimal, encoding, warn }, slots.measures),
      )
    : undefined;
  const study = await openStudy(query, slots, question);
  if (!study)
    throw new UsageError(`No pick in this window names a location. ${await whereThePicksAre(store, query.source)}`);
  const result =
    kind === 'review'
      ? reviewMoves(query, study, owner)
      : planMoves(query, study, slots.measures, {
          ...question,
          items,
          earlier: study.contents ? [] : await query.earlierHomes(),
        });
  return {
    ...result,
    ...contextOf(query),
    route: study.route,
    columns: { slots: slots.columns, items: items?.columns ?? null },
  };
}

function bodyOf(store: SourceStore, query: VelocityQuery, question: Question): Promise<unknown> {
  switch (question.kind) {
    case 'table':
      return query.table(question.view, question.owner);
    case 'sku':
      return query.sku(question.id, question.skuOwner ?? question.owner, question.owner);
    case 'moves':
    case 'review':
      return slotting(store, query, question);
  }
}

/** Answers from the totals as they are, and writes nothing. The body is undefined for a SKU that is not there. */
export async function answer(store: SourceStore, source: VelocitySource, question: Question): Promise<Report> {
  const query = await VelocityQuery.open(store, source, question.window);
  const body = await bodyOf(store, query, question);
  return { body, ...contextOf(query) };
}
