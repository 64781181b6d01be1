import { algorithmOf, digestFields, digestResponse } from '../src/digest/index.js';
import { header } from '../src/index.js';

it.each([
  ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
  ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
])('computes the %s example of RFC 7616 3.9.1', (algorithm, expected) => {
  const response = digestResponse({
    algorithm,
    username: 'Mufasa',
    realm: 'http-auth@example.org',
    password: 'Circle of Life',
    method: 'GET',
    uri: '/dir/index.html',
    nonce: '7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v',
    auth: { nc: '00000001', cnonce: 'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ' },
  });
  expect(response).toBe(expected);
});

it('reads quoted commas, and skips other schemes', () => {
  const values = ['Basic realm="x"', 'digest Realm="a, \\"b\\"",qop="auth,auth-int" , algorithm = sha-256'];
  const [challenge, ...others] = digestFields(
    { headers: values.map((value) => header('WWW-Authenticate', value)) },
    'www-authenticate',
  );
  expect(Object.fromEntries(challenge)).toMatchObject({ realm: 'a, "b"', qop: 'auth,auth-int' });
  expect([algorithmOf(challenge), others]).toEqual(['SHA-256', []]);
});
