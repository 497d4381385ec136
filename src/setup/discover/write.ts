import { Document, isMap, isPair, isScalar, type Pair, type Scalar, visit } from 'yaml';
import type { JsonObject } from '../../base/support/json.ts';
import { printable } from '../../base/support/text.ts';
import type { Draft } from './draft.ts';

const ORDER = ['response', 'paging', 'incremental', 'explode', 'fields', 'key', 'schema', 'velocity'];
const ON_ONE_LINE = /^(auth|response|paging|incremental|key|fields\..+)$/;

/** The draft as YAML, with its guesses marked and its doubts at the top. */
export function writeDraft(draft: Draft, problems: string[]): string {
  const parts = ORDER.flatMap((name) =>
    JSON.stringify(draft.endpoint[name] ?? {}) === '{}' ? [] : [[name, draft.endpoint[name]]],
  );
  const document = new Document(draft.config(draft.request, Object.fromEntries(parts) as JsonObject));
  visit(document, {
    Pair: (_, pair, ancestors) => {
      const names = [...ancestors.filter(isPair), pair].map(({ key }: Pair) => String(isScalar(key) ? key.value : key));
      const path = names.slice(names[2] === 'endpoints' ? 4 : 2).join('.');
      const node = pair.value as Scalar & { flow?: boolean };
      if (ON_ONE_LINE.test(path)) node.flow = true;
      const comment = path === 'timezone' ? "guess: set the warehouse's zone" : draft.comments.get(path);
      if (comment && (!isMap(node) || node.flow)) node.comment = ` ${comment}`;
    },
  });
  const header = [
    `Written by "pickpace init" from ${draft.request.path ? 'one request' : 'an export'}. Check each line that is marked as a guess.`,
    ...draft.doubts.map((doubt) => `Unknown: ${doubt}.`),
    ...problems.map((problem) => `To fix: ${problem}`),
  ];
  const proposal = draft.proposal.map((line) => `      # ${printable(line)}\n`);
  return `${header.map((line) => `# ${printable(line)}`).join('\n')}\n\n${document.toString({ lineWidth: 0 })}${proposal.join('')}`;
}
