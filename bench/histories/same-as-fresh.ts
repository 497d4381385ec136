// Invariant: after one resync, all that is stored equals what a fresh install with the last config has.

const sorted = (value) =>
  JSON.stringify(value, (_, each) =>
    each?.constructor === Object ? Object.fromEntries(Object.entries(each).sort()) : each,
  );

/** Each key's last version, as any reader of the events would keep it. */
export function tableOf(events) {
  const table = new Map();
  for (const { endpoint, key, op, data } of events) {
    if (op === 'delete') table.delete(`${endpoint} ${key}`);
    else table.set(`${endpoint} ${key}`, typeof data === 'string' ? JSON.parse(data) : data);
  }
  return table;
}

export const linesOf = (events) => [...tableOf(events)].map(([key, data]) => `${key} ${sorted(data)}`);

export async function stateOf(install, { velocity: kind, kind: endpoint }) {
  const { file, postgres = [] } = await install.sinkTables();
  const { slots, units, tours } = await install.velocity();
  // An import's letters stay until they are purged.
  const keepsLetters = endpoint === 'import';
  const letters = keepsLetters ? [] : await install.entries('dead');
  return {
    records: linesOf(await install.entries()),
    'file sink': linesOf(file),
    postgres: linesOf(postgres),
    'dead letters': letters.map(({ key, payload, errors }) => `${key} ${payload} ${errors}`),
    // A counter's picks are its rises, which a fresh install has not seen.
    picks: kind === 'picks' ? [...slots.filter(({ picks }) => picks !== 0).map(sorted), ...units] : [],
    tours: kind === 'picks' ? tours : [],
    stock: slots.filter(({ isStocked }) => isStocked).map(({ slot }) => slot),
  };
}

export function differences(lived, fresh) {
  const lacking = (some, others) => {
    const left = [...others];
    return some.filter((line) => !(left.includes(line) && left.splice(left.indexOf(line), 1)));
  };
  return Object.keys(fresh).flatMap((part) => [
    ...lacking(lived[part], fresh[part]).map((line) => `${part}: a fresh install lacks ${line}`),
    ...lacking(fresh[part], lived[part]).map((line) => `${part}: only a fresh install has ${line}`),
  ]);
}
