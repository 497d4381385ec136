// All that chooses what is shown lives in the address's fragment, `#/VIEW/SOURCE/PARAMETERS`, so that a link or Back
// gives the same view.
import { Shared } from './shared.ts';

export const VIEWS = {
  overview: 'Overview',
  endpoints: 'Endpoints',
  dead: 'Dead letters',
  velocity: 'Velocity',
  moves: 'Moves',
};
export type ViewName = keyof typeof VIEWS;
export type Parameters = Record<string, string | undefined>;

export interface Address {
  view: ViewName;
  source: string | undefined;
  /** `id` names an endpoint or a SKU. */
  parameters: Parameters;
}

/** These go along from page to page of one source. */
const STUDY_PARAMETERS = ['window', 'as_of', 'owner'];

function read(): Address {
  const [, view = '', source, ...rest] = location.hash.split('/');
  return {
    view: Object.hasOwn(VIEWS, view) ? (view as ViewName) : 'overview',
    source: source || undefined,
    parameters: Object.fromEntries(new URLSearchParams(rest.join('/'))),
  };
}

const address = new Shared(read());
addEventListener('hashchange', () => address.set(read()));

export const useAddress = (): Address => address.use();

/** Leaves out those that are empty. */
export function queryOf(parameters: Parameters): string {
  return new URLSearchParams(
    Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, value]] : [])),
  ).toString();
}

const hashOf = ({ view, source = '', parameters }: Address): string =>
  `#/${view}/${source}/${queryOf(parameters)}`.replace(/\/+$/, '');

export function linkTo(view: ViewName, source: string | undefined, parameters: Parameters = {}): string {
  const now = address.value;
  const kept = (now.source ?? source) === source ? STUDY_PARAMETERS.map((name) => [name, now.parameters[name]]) : [];
  return hashOf({ view, source, parameters: { ...Object.fromEntries(kept), ...parameters } });
}

/**
 * Changes the view in place, with no new entry in the history.
 * Any change but the turn of a page goes back to the first pages.
 */
export function setParameters(changes: Parameters): void {
  const isPage = (name: string): boolean => name.endsWith('page');
  const turnsPage = Object.keys(changes).every(isPage);
  const kept = Object.entries(address.value.parameters).filter(([name]) => turnsPage || !isPage(name));
  history.replaceState(null, '', hashOf({ ...address.value, parameters: { ...Object.fromEntries(kept), ...changes } }));
  address.set(read());
}

export function useParameter(name: string): [string, (value: string) => void] {
  return [useAddress().parameters[name] ?? '', (value) => setParameters({ [name]: value })];
}
