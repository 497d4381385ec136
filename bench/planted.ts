import { readFileSync } from 'node:fs';

const bug = (file, from, to, caughtBy) => ({ file: `src/${file}`, from, to, caughtBy });

/** Bugs that the generated lists must catch, or they prove nothing. Each names a seed that does, which `--plant` prints. */
export const READING_BUGS = {
  'paging-ended-is-whole': bug(
    'polling/poller/poll.ts',
    'const needsProof = scan.hasChecksLeft &&',
    'const needsProof = !scan &&',
    9,
  ),
  'total-ignored': bug('polling/scan/verdict.ts', 'if (short) {', 'if (!facts && short) {', 106),
  'rows-count-towards-total': bug(
    'polling/scan/proof/total.ts',
    'return rows.original === firstTotal &&',
    'return firstTotal !== undefined || ',
    53,
  ),
  'pages-always-overlap': bug(
    'polling/scan/proof/coverage.ts',
    '(repeated.size === 0 || inclusiveCursor) && this.#earlierBreaks.has(name)',
    'name',
    31,
  ),
  'sorted-believed': bug('polling/scan/proof/order.ts', 'return readUnaided ||', 'return true ||', 77),
  'breaks-unchecked': bug(
    'polling/scan/proof/page-breaks.ts',
    'return left?.version === before &&',
    'return true ||',
    31,
  ),
  'capped-total-believed': bug('polling/wms/paging/by-place.ts', 'atTotal && !full', 'atTotal', 9),
  'empty-page-believed': bug(
    'polling/scan/read/list-end.ts',
    'const mayGoOn = full ||',
    'const mayGoOn = !size &&',
    1247,
  ),
  'growth-never-ends': bug(
    'polling/scan/read/list-end.ts',
    `if (bringsOnlyArrivals(query, step)) return { kind: 'last' };\n    if (await isOnlyGrowing(query))`,
    'if (!query)',
    106,
  ),
  'limit-is-whole': bug(
    'polling/poller/poll.ts',
    "if (verdict.state === 'refuted' ||",
    "if ((verdict.state === 'refuted' && verdict.kind !== 'budget') ||",
    111,
  ),
  'next-page-unnoticed': bug('polling/wms/page.ts', 'offer: nextPageOffer(answer, document),', '', 41),
  'lookback-never-swept': bug('polling/scan/watermark.ts', 'return sweep ? earlier(', 'return !marks ? earlier(', 3),
  'early-watermark': bug(
    'polling/poller/poll.ts',
    'if (!goesOn) checkpoint.move({ resume: undefined });',
    'if (incremental) this.#advance(incremental, range.reached, true);',
    2,
  ),
  'progress-is-watermark': bug(
    'polling/poller/poll.ts',
    'checkpoint.move({ resume });',
    'checkpoint.move({ watermark: resume.reached, settled: resume.reached });',
    77,
  ),
};

/** Bugs in identity, replay and the plan, which the generated histories must catch. */
export const HISTORY_BUGS = {
  'former-keys-ignored': bug(
    'polling/repair/plan.ts',
    'if (isFormer && hasSuccessor)',
    'if (!isFormer && hasSuccessor)',
  ),
  'unnamed-rows-ignored': bug('polling/repair/plan.ts', "if (listed === 'maybe') return 'unverified';", ''),
  'archive-deleted': bug('polling/repair/plan.ts', "archived: 'archived',", "archived: 'surplus',"),
  'dedup-believed': bug('polling/repair/plan.ts', "dedup === 'changed' ? 'changed' : 'moved'", "'same'"),
  'letters-kept': bug('polling/repair/letters.ts', 'ids.push(letter.id)', 'continue'),
  'arrival-ignored': bug(
    'polling/state/lua/commit.lua',
    'if goesByArrival and dedup.arrivedLater(row.id, letter.arrival) then',
    'if false then',
  ),
  'recount-doubles': bug(
    'analytics/velocity/fold.ts',
    'names.flatMap((name) => ledger.take(name) ?? [])',
    'names.slice(0, 1).flatMap((name) => ledger.take(name) ?? [])',
  ),
  'edit-unannounced': bug(
    'polling/poller/config-changes.ts',
    'isReselected || isRemapped || rekeyed',
    'isReselected || rekeyed',
  ),
};

/** Only real processes can show these. */
export const PROCESS_BUGS = {
  'no-fence': bug(
    'polling/state/lua/commit.lua',
    "if token ~= ARGV[1] then return 'fenced' end\nif lastCommit ~= ARGV[2] then return 'rewound' end",
    'if token ~= ARGV[1] then ARGV[2] = lastCommit - 1 end',
  ),
};

/** Throws unless the code to replace stands exactly once, however it is laid out. */
export function withBug({ file, from, to }) {
  const text = readFileSync(file, 'utf8');
  const pattern = new RegExp(from.replace(/[^\w\s]/g, '\\$&').replace(/\s+/g, '\\s+'), 'g');
  const matches = text.match(pattern)?.length ?? 0;
  if (matches !== 1) throw new Error(`${file} holds the code that this bug replaces ${matches} times: ${from}`);
  return text.replace(pattern, () => to);
}
