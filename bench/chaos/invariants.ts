import { sum } from '../../src/base/support/numbers.ts';

/** What must hold at every moment. Returns the breaches. */
export function unsafe({ entries, dead, counts }) {
  const breaches = [];
  const latest = new Map();
  for (const { key, op, data } of entries) {
    const before = latest.get(key);
    const version = op === 'delete' ? Infinity : JSON.parse(data).version;
    if (version === before) breaches.push(`doubled: version ${version} of ${key}`);
    if (version < before) breaches.push(`out of order: version ${version} of ${key} came after ${before}`);
    latest.set(key, version);
  }
  const letters = dead.map(({ key, payload }) => `version ${payload.version} of ${key}`);
  if (new Set(letters).size < letters.length) breaches.push('a bad record was dead-lettered twice');
  const count = (name) =>
    sum(Object.entries(counts).flatMap(([field, count]) => (field.endsWith(`:${name}`) ? Number(count) : [])));
  if (count('received') !== sum(['published', 'duplicate', 'filtered', 'dead'].map(count)))
    breaches.push(`the counts do not add up: ${JSON.stringify(counts)}`);
  if (count('published') !== entries.length)
    breaches.push(`${count('published')} count as published, and the stream has ${entries.length}`);
  return breaches;
}

/** What must come true once the faults have stopped. Returns what has not. */
export function unsettled({ entries, dead, sunk, hook, undelivered }, { rows: ledger, traits }) {
  const breaches = [];
  const latest = new Map(entries.map((entry) => [entry.key, entry]));
  for (const row of ledger.values()) {
    const key = String(row.id);
    const published = latest.has(key) ? JSON.parse(latest.get(key).data).version : undefined;
    const lettered = dead.filter((letter) => letter.key === key);
    if (row.state !== 'done') breaches.push(...(published ? [`${key} should have been filtered`] : []));
    else if (row.pick_count < 0)
      breaches.push(
        ...(lettered.some(({ payload }) => payload.version === row.version) ? [] : [`lost: the dead letter of ${key}`]),
      );
    else if (published !== row.version) breaches.push(`lost: version ${row.version} of ${key}`);
    else if (lettered.length > 0) breaches.push(`${key} is valid, and still has a dead letter`);
  }
  for (const [key, { op }] of latest)
    if (traits.reads === 'deletes' && op !== 'delete' && !ledger.has(Number(key)))
      breaches.push(`lost: the delete of ${key}`);
  for (const [key, { op }] of latest)
    if (op === 'delete' && ledger.has(Number(key))) breaches.push(`false delete of ${key}`);
  // A sink may repeat events, but their first deliveries are the stream.
  if ([...new Set(sunk)].join() !== entries.map(({ id }) => id).join())
    breaches.push('the file sink differs from the stream');
  const firstDeliveries = new Map(hook.taken.map(({ id, key }) => [id, key]));
  const lastTaken = new Map([...firstDeliveries].map(([id, key]) => [key, id]));
  for (const entry of latest.values()) {
    if (lastTaken.get(entry.key) !== entry.id && !undelivered.includes(entry.id) && !hook.refusesForGood(entry))
      breaches.push(`the webhook lacks the last event of ${entry.key}`);
  }
  return breaches;
}

export function miscounted({ entries }, velocity) {
  const latest = new Map(entries.map(({ key, op, data }) => [key, op === 'delete' ? 0 : JSON.parse(data).pick_count]));
  const [expected, counted] = [sum([...latest.values()]), sum(velocity.map((row) => row.picks))];
  return expected === counted ? [] : [`velocity counts ${counted} picks, and the stream holds ${expected}`];
}
