import { generateKeyPairSync } from 'node:crypto';
import { jwtVerify } from 'jose';
import { complaintBesideEmptyList, complaintIn } from '../../../src/polling/wms/complaint.ts';
import { changes, endpoint, expect, pick, picks, reply, test } from '../../helpers/world.ts';

test.for([
  [{ detail: 'No such user', status_code: 500 }, 'error', 'detail'],
  [{ errors: [{ message: 'Bad field' }], data: null }, 'error', 'errors[0].message'],
  [{ result: { 'Error-Text': 'Locked' } }, 'error', 'result."Error-Text"'],
  [{ detail: 'Request was throttled.' }, 'throttled', "contains(to_string(detail), 'thrott')"],
  [{ code: 429 }, 'throttled', "to_string(code) == '429'"],
  [{ name: 'Main warehouse', error: '' }, undefined, undefined],
])('the words of a failure are found: %j', ([document, setting, expression]) => {
  const complaint = complaintIn(document);
  expect([complaint?.setting, complaint?.expression]).toEqual([setting, expression]);
});

test.for([
  [{ success: false, message: 'Database timeout' }, 'success == `false` && message'],
  [{ code: 50001, msg: 'token expired' }, 'code == `50001` && msg'],
  [{ error: 'Database timeout' }, 'error'],
  [{ status: 'FAILED' }, 'status == `"FAILED"`'],
  [{ detail: 'No such user', status_code: 500 }, 'status_code == `500` && detail'],
  [{ message: 'Rate limit exceeded' }, "contains(to_string(message), 'Rate limit')"],
  [{ status_code: 404 }, undefined],
  [{ success: true, message: 'OK' }, undefined],
  [{ success: false, message: 'No matching records' }, undefined],
  [{ error: { code: 0, message: 'Success' } }, undefined],
  [{ code: 20000, msg: 'done', errors: [] }, undefined],
])('beside an empty list, only a marked failure counts: %j', ([document, expression]) => {
  expect(complaintBesideEmptyList({ ...document, rows: [] })?.expression).toBe(expression);
});

test('such a poll fails, unless response.error judges it', async ({ world }) => {
  const wms = await world.serve(() => ({ success: false, message: 'Keine Treffer', rows: [] }));
  await world.configure(wms);
  expect((await world.tryPoll()).detail).toContain('Keine Treffer');
  await world.configure(wms, { response: { records: 'rows', error: "message != 'Keine Treffer'" } });
  expect((await world.tryPoll()).result).toBe('ok');
});

test('they are shown with the setting that reads them, unless the endpoint redacts', async ({ world }) => {
  const wms = await world.serve(() => ({ detail: 'No such user' }));
  await world.configure(wms);
  expect((await world.tryPoll()).detail).toMatch(/No such user.*response\.error to detail/);
  await world.configure(wms, { redact: { picker: 'drop' } });
  const { detail } = await world.tryPoll();
  expect(detail).not.toContain('No such user');
  expect(detail).toContain('response.error to an expression that reads it');
});

test.for([
  [
    reply(401, '', { 'www-authenticate': 'Digest realm="a, b", nonce="s3cr3t", qop=auth, NTLM' }),
    'asks for Digest or NTLM;',
  ],
  [
    reply(301, '', { location: 'https://other.invalid/v2/picks;jsessionid=abc?key=1' }),
    'to https://other.invalid/v2/picks, and',
  ],
])('a refusal says where to look: %#', async ([answer, words], { world }) => {
  await world.configure(await world.serve(() => answer));
  expect((await world.tryPoll()).detail).toContain(words);
});

async function exportJob(world, path) {
  let asked = 0;
  const wms = await world.serve(({ method }) => {
    if (method === 'POST') return reply(202, { id: 'j1', url: 'https://wms.invalid/exports/j1' });
    return ++asked === 1 ? reply(202, { state: 'running' }) : { rows: picks(3) };
  });
  const job = endpoint({ request: { method: 'POST', path: '/exports' }, response: { records: '[@]' }, schema: {} });
  await world.configure(wms, {}, { endpoints: { job, picks: endpoint({ parent: 'job', request: { path } }) } });
  return wms;
}

test('an export job that starts with a 202 is started once, and read when it is ready', async ({ world }) => {
  const wms = await exportJob(world, '/exports/{{parent.id}}');
  expect((await world.poll()).published).toBe(3);
  expect(wms.requests.filter(({ method }) => method === 'POST')).toHaveLength(1);
});

test('a placeholder that holds a whole URL is named as such', async ({ world }) => {
  await exportJob(world, '{{parent.url}}');
  expect((await world.tryPoll()).detail).toContain('holds a whole URL');
});

test('a sync token is dropped where incremental.expired says so, or by hand', async ({ world }) => {
  let expired = false;
  const wms = await world.serve(({ query }) =>
    query.since && expired ? { code: 'resync' } : { rows: query.since ? [] : picks(2), sync: 't' },
  );
  await world.configure(wms, {
    request: { query: { since: '{{since}}' } },
    incremental: { token: 'sync', expired: "code == 'resync'" },
  });
  const received = async () => (await world.poll()).received;
  expect([await received(), await received()]).toEqual([2, 0]);
  await world.ok(['watermark', 'dc1.picks', '--reset']);
  expect([await received(), await received()]).toEqual([2, 0]);
  expired = true;
  expect([await received(), await world.ids()]).toEqual([2, [1, 2]]);
});

test.for([
  ['RS256', 'rsa', { modulusLength: 2048 }],
  ['ES256', 'ec', { namedCurve: 'P-256' }],
])(
  'OAuth 2 signs an assertion with %s, and refuses a key of another kind',
  async ([algorithm, type, options], { world }) => {
    const { privateKey, publicKey } = generateKeyPairSync(type, options);
    const wms = await world.serve(async ({ path, text, headers }) => {
      if (path !== '/token') return headers.authorization === 'Bearer issued' ? { rows: picks(1) } : reply(401);
      await jwtVerify(new URLSearchParams(text).get('client_assertion'), publicKey, {
        subject: 'me',
        audience: `${wms.url}/token`,
      });
      return { access_token: 'issued' };
    });
    const private_key = world.file('key.pem', privateKey.export({ type: 'pkcs8', format: 'pem' }));
    const auth = { type: 'oauth2', token_url: `${wms.url}/token`, client_id: 'me', private_key, algorithm };
    await world.configure(wms, {}, { auth });
    expect((await world.poll()).published).toBe(1);
    await world.configure(wms, {}, { auth: { ...auth, algorithm: type === 'ec' ? 'RS256' : 'ES256' } });
    await expect(world.poll()).rejects.toThrow('since algorithm is');
  },
);

test('times with no offset that lie in the future are blamed on the zone, by a poll and by probe', async ({
  world,
}) => {
  const local = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString().slice(0, 19);
  const rows = [-30, -29, -28, -27, 5.45].map((hours, at) => pick(at + 1, { last_updated_ts: local(hours) }));
  const wms = await world.serve(({ query }) => ({
    rows: rows
      .filter((row) => row.last_updated_ts >= query.since.slice(0, 19))
      .slice(Number(query.offset), Number(query.offset) + Number(query.limit)),
  }));
  await world.configure(wms, { ...changes({}, 3), schema: {} });
  await world.poll();
  expect(world.logged.join()).toContain('at least 5.5 h further east');
  expect(await world.cli(['probe', '--requests', '1'])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('at least 5.5 h further east'),
  });
});
