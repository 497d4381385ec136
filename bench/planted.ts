import { readFileSync } from 'node:fs';

const bug = (file, from, to, caughtBy) => ({ file: `src/${file}`, from, to, caughtBy });

/** Bugs that the generated lists must catch, or they prove nothing. Each names a seed that does, which `--plant` prints. */
export const READING_BUGS = {
  'paging-ended-is-whole': bug('poller/poll.ts', 'const needsProof = scan.wantsProof &&', 'const needsProof = !scan &&', 0),
  'total-ignored': bug('scan/verdict.ts', 'if (short) {', 'if (!facts && short) {', 0),
  'rows-count-towards-total': bug(
    'scan/proof/total.ts',
    'return rows.original === firstTotal &&',
    'return firstTotal !== undefined || ',
    0,
  ),
  'pages-always-overlap': bug(
    'scan/proof/coverage.ts',
    '(repeated.size === 0 || inclusiveCursor) && this.#earlierBreaks.has(name)',
    'name',
    0,
  ),
  'sorted-believed': bug('scan/proof/order.ts', 'return readUnaided ||', 'return true ||', 0),
  'breaks-unchecked': bug('scan/proof/page-breaks.ts', 'return left?.version === before &&', 'return true ||', 0),
  'capped-total-believed': bug('wms/paging/by-place.ts', 'atTotal && !full', 'atTotal', 0),
  'empty-page-believed': bug('scan/read/walk.ts', 'const mayGoOn = full ||', 'const mayGoOn = !this &&', 0),
  'growth-never-ends': bug('scan/read/walk.ts', 'if (this.#bringsOnlyArrivals(step) || (yield* this.#hasGrown(step)))', 'if (!this)', 0),
  'limit-is-whole': bug(
    'poller/poll.ts',
    "if (verdict.state === 'refuted' ||",
    "if ((verdict.state === 'refuted' && verdict.kind !== 'budget') ||",
    0,
  ),
  'next-page-unnoticed': bug('wms/page.ts', 'offer: nextPageOffer(answer, document),', '', 0),
  'lookback-never-swept': bug('scan/watermark.ts', 'return sweep ? earlier(', 'return !marks ? earlier(', 0),
  'early-watermark': bug(
    'poller/poll.ts',
    'if (!goesOn) checkpoint.move({ resume: undefined });',
    'if (incremental) this.#advance(incremental, range.reached, true);',
    0,
  ),
  'progress-is-watermark': bug(
    'poller/poll.ts',
    'checkpoint.move({ resume });',
    'checkpoint.move({ watermark: resume.reached, settled: resume.reached });',
    0,
  ),
};

/** Only real processes can show these. */
export const PROCESS_BUGS = {
  'no-fence': bug(
    'store/lua/commit.lua',
    "if token ~= ARGV[1] then return 'fenced' end\nif lastCommit ~= ARGV[2] then return 'rewound' end",
    'if token ~= ARGV[1] then ARGV[2] = lastCommit - 1 end',
  ),
};

export function withBug({ file, from, to }) {
  const text = readFileSync(file, 'utf8');
  if (!text.includes(from)) throw new Error(`${file} no longer holds the code that this bug replaces.`);
  return text.replace(from, to);
}
