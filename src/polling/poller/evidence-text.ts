import type { PollEvidence } from './checkpoint.ts';

/** For tables that people read. JSON keeps the names. */
export const EVIDENCE_TEXT: Record<PollEvidence, string> = {
  one_page: 'complete (one page)',
  total: 'complete (counted against the total)',
  keyset: 'complete (read in order)',
  page_breaks: 'complete (checked between pages)',
  second_walk: 'complete (read twice)',
  not_needed: 'read (a later poll checks it)',
  none: 'INCOMPLETE',
};
