import type { JsonObject } from '../../base/support/json.ts';
import type { Asker, Reply } from './asker.ts';
import type { Draft, Setting } from './draft.ts';

/** What each step of the discovery works with. */
export interface Context {
  draft: Draft;
  asker: Asker;
  /** The first page, as the given request returns it. */
  first: Reply;
  rows: JsonObject[];
  rowsOf(reply: Reply): JsonObject[];
  /** Tells one row from another. */
  idOf(row: JsonObject): string;
}

/** `broken`: refused, or changed in a way that was not wanted. */
export type Effect = 'works' | 'ignored' | 'broken';

export interface Trial<Candidate> {
  /** The likeliest first. */
  candidates: Candidate[];
  settingsOf(candidate: Candidate): Setting[];
  judge(rows: JsonObject[], reply: Reply): Effect;
  /** The most requests that it may take. */
  budget: number;
}

/** Fewer at once keep the address well within what servers take. */
const MAX_GROUP = 32;
const MAX_HINTS = 4;

/**
 * Finds the parameter that has an effect. Most servers pass over names that they do not know, so many are sent at
 * once, and the group is halved. A server that refuses them gets one at a time. The one found was seen to work alone.
 */
export async function findParameter<Candidate>(
  { asker, rowsOf }: Context,
  trial: Trial<Candidate>,
): Promise<Candidate | undefined> {
  const lastRequest = asker.sent + trial.budget;
  const effectOf = async (group: Candidate[]): Promise<Effect> => {
    if (group.length === 0 || asker.sent >= lastRequest) return 'ignored';
    const reply = await asker.ask(group.toReversed().flatMap(trial.settingsOf));
    return reply ? trial.judge(rowsOf(reply), reply) : 'broken';
  };
  const search = async (group: Candidate[], effect: Effect): Promise<Candidate | undefined> => {
    if (effect === 'ignored' || group.length < 2) return effect === 'works' ? group[0] : undefined;
    const cut = effect === 'works' ? group.length >> 1 : 1;
    const front = group.slice(0, cut);
    const back = group.slice(cut);
    const ofFront = await effectOf(front);
    const found = await search(front, ofFront);
    if (found !== undefined) return found;
    // If the first half had no effect, the second has the group's.
    // If the server refused the first, it will refuse the second too.
    const known = back.length > 1 && (ofFront === 'ignored' || (effect === 'broken' && ofFront === 'broken'));
    return search(back, known ? effect : await effectOf(back));
  };
  const halve = async (group: Candidate[]): Promise<Candidate | undefined> => {
    const effect = await effectOf(group);
    // One name that the server knows in another sense spoils its whole group, so the other half is tried apart.
    if (effect !== 'broken' || group.length < 4) return search(group, effect);
    const likely = group.slice(0, group.length >> 1);
    const rest = group.slice(group.length >> 1);
    const ofLikely = await effectOf(likely);
    const ofRest = await effectOf(rest);
    if (ofLikely === 'broken' && ofRest === 'broken') return search(group, 'broken');
    const narrow = (part: Candidate[], known: Effect): Promise<Candidate | undefined> =>
      known === 'broken' ? halve(part) : search(part, known);
    return ofRest === 'works' ? search(rest, ofRest) : ((await narrow(likely, ofLikely)) ?? narrow(rest, ofRest));
  };
  for (let at = 0; at < trial.candidates.length; at += MAX_GROUP) {
    const found = await halve(trial.candidates.slice(at, at + MAX_GROUP));
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Tries the names that the request, a document or the answer has hinted at, each alone, and then the usual ones. */
export async function findHinted<Candidate>(
  context: Context,
  hinted: Candidate[],
  trial: Trial<Candidate>,
): Promise<Candidate | undefined> {
  const tried = [...new Map(hinted.map((each) => [JSON.stringify(each), each])).values()].slice(0, MAX_HINTS);
  for (const [at, candidate] of tried.entries()) {
    if ((await findParameter(context, { ...trial, budget: trial.budget - at, candidates: [candidate] })) !== undefined)
      return candidate;
  }
  return findParameter(context, { ...trial, budget: trial.budget - Math.min(2, tried.length) });
}
