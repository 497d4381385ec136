import type { Endpoint, Paging } from '../../../base/config/settings.ts';
import type { Values } from '../../../base/config/template.ts';
import type { Json } from '../../../base/support/json.ts';
import type { Page } from '../page.ts';
import type { Repeats } from './repeats.ts';

export interface More {
  readonly kind: 'more';
  /**
   * The answer named the next page.
   * If not, the next request is our own guess: an offset, a page number or the last row's id.
   */
  readonly offered: boolean;
  /** The answer said that rows follow. */
  readonly promised: boolean;
  /** The next request goes past the total, to see whether that is capped. A refusal then means that it is not. */
  readonly pastTotal?: boolean;
  /**
   * The next page starts after the last row's key, and the list is in the order of its keys.
   * No row can slip between the two.
   */
  readonly afterKey?: boolean;
  /** The cursor or the link, as the answer gave it. */
  readonly token?: Json;
  readonly link?: URL;
}

/** What follows a page. An `end` says only that the paging has stopped, not that every row was served. */
export type Step =
  | More
  /** `by`: an empty page followed the last, or the answer itself said that it was the last. */
  | { readonly kind: 'end'; readonly by: 'empty_page' | 'answer' }
  | { readonly kind: 'broken'; readonly why: string };

export const LAST_PAGE: Step = { kind: 'end', by: 'answer' };
export const PAST_THE_END: Step = { kind: 'end', by: 'empty_page' };
export const broken = (why: string): Step => ({ kind: 'broken', why });

/** Where a query stands: its pages and rows so far, and the step that leads on from them. */
export interface PagePosition {
  readonly pages: number;
  readonly received: number;
  readonly via?: More | undefined;
}

/** A query, up to and with the page that has just come. `via` is the step that led to that page. */
export interface QueryState extends PagePosition {
  readonly endpoint: Endpoint;
  readonly origin: string;
  readonly total: number | undefined;
  /** The size that the page was asked for with. */
  readonly asked: number | undefined;
  readonly full: boolean;
  readonly tokens: Repeats;
}

/**
 * One kind of paging: how it asks for pages, and what it can do.
 * Where a list ends, and whether it is complete, is for scan/ to say.
 */
export interface PagingKind {
  /** False where one answer is all that a query can have. */
  readonly hasPages: boolean;
  /** Any page can be asked for by its place in the list. */
  readonly seeks: boolean;
  /** The size may change between the pages of a query. */
  readonly resizes: boolean;
  /** The next page starts after the last row that came. If not, the rest of a truncated page is passed over. */
  readonly continuesAfterLastRow: boolean;
  /** A promise of more rows is kept, so an empty page after one is a mistake of the server. */
  readonly keepsPromises: boolean;
  readonly followsLinks: boolean;
  /** The placeholders that ask for the page at this place. */
  values(place: PagePosition, paging: Paging): Values;
  step(page: Page, query: QueryState): Step;
}
