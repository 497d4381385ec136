import { readCurl } from '../../../src/setup/discover/curl.ts';
import { guessFields } from '../../../src/setup/discover/fields.ts';
import { firstDraft } from '../../../src/setup/discover/first-draft.ts';
import { BASE, expect, iso, picks, reply, test, times } from '../../helpers/world.ts';

const draftOf = (command, env = {}) => firstDraft(readCurl(command, env));

test.for([
  `curl 'https://w.test/p?a=1&b=x%20y' -H 'Authorization: Bearer s3cret'`,
  `curl -sSL \\\n  --url "https://w.test/p?a=1&b=x%20y" \\\n  --header "authorization: bearer $T" --compressed | jq`,
  `curl -G https://w.test/p -d a=1 --data-urlencode 'b=x y' --oauth2-bearer s3cret -o out.json`,
  `curl https://w.test/p?a=1&b=x+y -H $'Authorization: Bearer \\u00733cret' -H 'sec-fetch-mode: cors'`,
  'curl ^"https://w.test/p?a=1^&b=x^%20y^" ^\n -H ^"Authorization: Bearer s3cret^"',
])('%s', (command) => {
  const { request, variables, source } = draftOf(command, { T: 's3cret' });
  expect(request).toEqual({ method: 'GET', path: '/p', query: { a: '1', b: 'x y' }, headers: {} });
  expect([source.auth.type, variables]).toEqual(['bearer', { WMS_TOKEN: 's3cret' }]);
});

test.for([
  'curl -u me:hunter2x https://w.test/p',
  'curl https://me:hunter2x@w.test/p',
  `curl https://w.test/p -H 'Authorization: Basic ${btoa('me:hunter2x')}'`,
  "curl https://w.test/p -H 'Authorization: Token hunter2x'",
  'curl https://w.test/p?api_key=hunter2x',
  'curl https://w.test/p -b sid=hunter2x',
  "curl https://w.test/p -H 'X-Tenant: hunter2x0123456789abcdef0123'",
  `curl https://w.test/p --json '{"login":{"password":"hunter2x"}}'`,
  "curl https://w.test/p -H 'Content-Type: text/xml' -d '<a><w:Password Type=\"x\">hunter2x</w:Password></a>'",
])('no credential is written for %s', (command) => {
  const draft = draftOf(command);
  expect(JSON.stringify(draft.config())).not.toMatch(/hunter2x|bWU6/);
  expect(Object.values(draft.variables).join()).toContain('hunter2x');
});

test.for([
  ['curl -X DELETE https://w.test/p', /may change the WMS/],
  ['curl -k https://w.test/p', /--cacert/],
  ['curl --ntlm https://w.test/p', /--ntlm is not understood/],
  ['curl -d @q.json https://w.test/p', /reads a file/],
  ['curl https://w.test/p -H "X: $NOPE"', /\$NOPE, which is not set/],
])('%s is refused', ([command, message]) => {
  expect(() => draftOf(command)).toThrow(message);
});

test("an order's lines become the picks, with a key of two fields", () => {
  const draft = draftOf('curl https://w.test/p');
  const lines = times(2, (lineNo) => ({ lineNo, item: { id: 7, code: 'A' }, toBin: 'OUT', fromBin: 'B' }));
  guessFields(
    draft,
    times(3, (n) => ({ orderNo: `O${n}`, customer: 'Alex Example', changedAt: iso(BASE), lines })),
  );
  expect(draft.endpoint).toMatchObject({
    explode: 'lines',
    key: ['lineNo', 'parent_orderNo'],
    fields: {
      sku_id: { from: 'item.code' },
      location_code: { from: 'fromBin' },
      last_updated_ts: { from: '_parent.changedAt' },
    },
  });
});

test('init says what it could not tell, and exits 1 where the config does not work', async ({ world }) => {
  const wms = await world.serve(({ query }) =>
    Object.keys(query).length > 0 ? reply(400) : picks(1, () => ({ sku_id: undefined })),
  );
  const run = await world.cli(['init', '--url', `${wms.url}/picks`]);
  expect([run.code, wms.requests.length <= 40]).toEqual([1, true]);
  expect(run.stdout).toMatch(/which field is sku_id[\s\S]*second page[\s\S]*changed rows only[\s\S]*does not work yet/);
});

test('a request that creates something is sent once', async ({ world }) => {
  const wms = await world.serve(() => reply(201, picks(3)));
  expect((await world.cli(['init', '--curl', `curl --json '{}' ${wms.url}`])).output).toMatch(/201 Created/);
  expect(wms.requests).toHaveLength(1);
});
