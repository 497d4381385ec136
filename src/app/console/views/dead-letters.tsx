import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { plural, SECOND } from '../../../base/support/units.ts';
import type { Cause, DeadLetter, DeadListing } from '../../../polling/repair/dead-letters.ts';
import { type ReplayResult, replayText } from '../../../polling/repair/replay-result.ts';
import { ActionButton, post } from '../actions.tsx';
import { type Parameters, queryOf, useAddress } from '../address.ts';
import { SLOW_MS, useApi } from '../api.ts';
import { moment, number } from '../format.ts';
import { Empty } from '../parts/basics.tsx';
import { Search } from '../parts/controls.tsx';
import { Loading } from '../parts/loading.tsx';
import { Pager, usePage } from '../parts/pager.tsx';
import { Payload } from '../parts/payload.tsx';
import { Text } from '../parts/text.tsx';

const PAGE = 4;
const REFRESH = 5 * SECOND;

/** The letters that are on the screen. An action goes to no others. */
interface Shown {
  source: string;
  filter: Parameters;
}

const pathOf = ({ source, filter }: Shown, action: string, more: Parameters = {}): string =>
  `sources/${source}/dead${action}?${queryOf({ ...filter, ...more })}`;

async function replay(shown: Shown): Promise<{ text: string; tone: 'good' | 'warn' }> {
  const result = await post<ReplayResult>(pathOf(shown, '/replay'), SLOW_MS);
  if (result.still_dead === 0) return { text: replayText(result), tone: result.published > 0 ? 'good' : 'warn' };
  return { text: `${replayText(result)} Fix the config, reload it, and replay again.`, tone: 'warn' };
}

async function purge(shown: Shown, confirmed: number): Promise<string> {
  const { purged } = await post<{ purged: number }>(pathOf(shown, '/purge'), SLOW_MS);
  const others =
    purged < confirmed
      ? ` ${number(confirmed - purged)} had been replayed or removed meanwhile, and were left alone.`
      : '';
  return `${plural(purged, 'dead letter')} removed.${others}`;
}

/** The clipboard's own API is missing on a page that is served without TLS. */
function copyText(text: string): void {
  const fill = (event: ClipboardEvent): void => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', fill, { once: true });
  document.execCommand('copy');
}

function Letters({ letters }: { letters: DeadLetter[] }): VNode {
  const [copied, setCopied] = useState<string>();
  const copy = (letter: DeadLetter): void => {
    copyText(JSON.stringify(letter, null, 2));
    setCopied(letter.id);
  };
  return (
    <div class="letters">
      {letters.map((letter) => (
        <article key={letter.id}>
          <p class="legend">
            <span>
              {letter.key ? 'Key ' : 'No key'}
              <Text text={letter.key} /> · {moment(letter.at)} UTC
              {letter.retries > 0 && ` · ${plural(letter.retries, 'replay')}`}
            </span>
            <button type="button" class="quiet" onClick={() => copy(letter)}>
              {copied === letter.id ? 'Copied' : 'Copy JSON'}
            </button>
          </p>
          <Payload letter={letter} />
        </article>
      ))}
    </div>
  );
}

function OlderLetters({ path }: { path: string }): VNode {
  return (
    <Loading from={useApi<DeadListing>(path, REFRESH, { timeout: SLOW_MS })}>
      {({ causes }) => <Letters letters={causes[0]?.letters ?? []} />}
    </Loading>
  );
}

function CauseCard({ cause, first, listing }: { cause: Cause; first: boolean; listing: Shown }): VNode {
  const { count, endpoint, field, message } = cause;
  const id = cause.id ?? 'other';
  const [page, turn] = usePage(id, count, PAGE);
  // Later pages stay as they were when the first was left, while new letters arrive.
  const pinned = useRef({ up_to: listing.filter.up_to, count });
  if (page === 0) pinned.current = { up_to: listing.filter.up_to, count };
  const [startsOpen] = useState(first || page > 0);
  const shown = { ...listing, filter: { ...listing.filter, cause: id } };
  const { search } = listing.filter;
  const question = [
    `Remove ${plural(count, 'dead letter')} of ${listing.source}.${endpoint} for good?`,
    `Cause: \u2068${field.slice(0, 120)}\u2069 ${message}`,
    ...(search ? [`Only those that hold "${search}"`] : []),
  ].join('\n');
  return (
    <details class="card cause" open={startsOpen}>
      <summary>
        <span class="count">{number(count)}</span>
        <span>
          <code>
            <Text text={field} most={120} />
          </code>{' '}
          <Text text={message} most={400} />
        </span>
        <span class="aside">
          {endpoint} · {cause.validator}
        </span>
      </summary>
      <div class="toolbar">
        <ActionButton name="Replay" work={() => replay(shown)}>
          Replay these
        </ActionButton>
        <ActionButton name="Purge" question={question} work={() => purge(shown, count)}>
          Purge these
        </ActionButton>
      </div>
      {page === 0 ? (
        <Letters letters={cause.letters} />
      ) : (
        <OlderLetters
          path={pathOf(shown, '', { up_to: pinned.current.up_to, limit: String(PAGE), offset: String(page * PAGE) })}
        />
      )}
      {cause.id && count > PAGE && (
        <Pager first={page * PAGE} size={PAGE} total={Math.min(count, pinned.current.count)} onTurn={turn} />
      )}
    </details>
  );
}

export function DeadLetters({ source, picker }: { source: string; picker: VNode | null }): VNode {
  const search = useAddress().parameters.search?.trim();
  const dead = useApi<DeadListing>(pathOf({ source, filter: { search } }, '', { limit: String(PAGE) }), REFRESH, {
    timeout: SLOW_MS,
  });
  const { total, newest } = dead.data ?? {};
  const listing = { source, filter: { search, up_to: newest ?? undefined } };
  const nothing = (
    <Empty title={search ? 'No dead letter matches' : 'No dead letters'}>
      Records that fail validation wait here, with the reason.
    </Empty>
  );
  return (
    <>
      <div class="toolbar">
        <h1>Dead letters</h1>
        {picker}
        <Search label="Search dead letters" />
        <ActionButton name="Replay" primary disabled={!total} work={() => replay(listing)}>
          Replay {total ? `${search ? 'the' : 'all'} ${number(total)}` : ''}
        </ActionButton>
        {search && total ? (
          <ActionButton
            name="Purge"
            question={`Remove the ${plural(total, 'dead letter')} of ${source} that hold "${search}" for good?`}
            work={() => purge(listing, total)}
          >
            Purge the {number(total)}
          </ActionButton>
        ) : null}
      </div>
      <Loading from={dead}>
        {({ causes }) =>
          causes.length === 0
            ? nothing
            : causes.map((cause, at) => (
                <CauseCard key={`${cause.id} ${search}`} cause={cause} first={at === 0} listing={listing} />
              ))
        }
      </Loading>
    </>
  );
}
