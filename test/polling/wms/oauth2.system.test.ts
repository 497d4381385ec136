import { OAuth2Server } from 'oauth2-mock-server';
import { expect, test } from '../../helpers/world.ts';

test.for([
  { grant: 'client_credentials' },
  { grant: 'password', username: 'sam', password: 'pass' },
  { grant: 'refresh_token', refresh_token: 'first', client_auth: 'body' },
])('the $grant grant works against oauth2-mock-server', async (grant, { world }) => {
  const issuer = new OAuth2Server();
  await issuer.issuer.keys.generate('ES256');
  await issuer.start(0, '127.0.0.1');
  world.defer(() => issuer.stop());
  const wms = await world.serve(() => ({ rows: [] }));
  const token_url = `http://127.0.0.1:${issuer.address().port}/token`;
  await world.configure(
    wms,
    {},
    { auth: { type: 'oauth2', token_url, client_id: 'a b', client_secret: 'top:secret', scope: 'picks', ...grant } },
  );
  await world.poll();
  expect(JSON.parse(Buffer.from(wms.requests[0].headers.authorization.split('.')[1], 'base64url'))).toMatchObject({
    scope: 'picks',
  });
});
