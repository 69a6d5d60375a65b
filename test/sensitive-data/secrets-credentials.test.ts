import { describe, expect, it } from 'vitest';
import { alnum, base64, digits, hex, secretsIn, upper, urlSafe, uuid } from './secrets-support.ts';

const json = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
const password = `${alnum(10)}7`;
const token = `${alnum(31)}7`;
const basic = btoa(`ada:${password}`);
const jwt = `${json({ alg: 'HS256' })}.${json({ sub: 'ada' })}.${urlSafe(43)}`;

/** Each secret stands between « and ». */
const CASES = [
  `id is «${jwt}».`,
  `«${json({ alg: 'dir', enc: 'A256GCM' })}..${urlSafe(16)}.${urlSafe(60)}.${urlSafe(22)}»`,
  `postgres://app:«${password}»@db:5432/shop`,
  `data: «${btoa(jwt)}»`,
  `git clone https://«${hex(40)}»@github.com/acme/shop`,
  `Authorization: Custom «${token}»`,
  `curl -s -b 'sid=«${token}»' --cookie "a=1; auth=«${token}»" acme.dev`,
  `redis://:«${password}»@cache`,
  `mongodb+srv://app:«p%40ss%2F${password}»@cluster.acme.dev/db?x=1`,
  `amqp://app:«p@ss#${password}»@[::1]/`,
  `postgresql://app:«${alnum(6)}/${alnum(9)}=»@db/shop`,
  `app:«${password}»@tcp(db:3306)/shop`,
  `jdbc:oracle:thin:app/«${password}»@db:1521:shop`,
  `jdbc:mysql://db/shop?user=app&password=«${password}»&ssl=true`,
  `jdbc:sqlserver://db;password=«${password}»;encrypt=true`,
  `Server=db;User Id=sa;Password=«two ${password}»;Encrypt=true`,
  `Driver={SQL};Server=db;Pwd={«a;${password}»};`,
  `host=db user=app password=«${password}» sslmode=require`,
  `AccountName=shop;AccountKey=«${base64(86)}==»;EndpointSuffix=core.windows.net`,
  `SharedAccessKeyName=root;SharedAccessKey=«${base64(43)}=»`,
  `https://shop.blob.core.windows.net/a?sv=2022-11-02&sig=«${alnum(40)}%2B%3D»&sp=r`,
  `https://shop.s3.amazonaws.com/a?X-Amz-Expires=60&X-Amz-Signature=«${hex(64)}»`,
  `https://hooks.slack.com/services/«T${upper(9)}/B${upper(9)}/${alnum(24)}»`,
  `https://discord.com/api/webhooks/${digits(18)}/«${urlSafe(68)}»`,
  `https://acme.webhook.office.com/webhookb2/«${uuid()}@${uuid()}/IncomingWebhook/${hex(32)}/${uuid()}»`,
  `curl -s \\\n  -u ada:«${password}» https://acme.dev`,
  `curl --user "ada:«${password}»" https://acme.dev`,
  `mysql -u root -p«${password}» shop`,
  `mysqldump -p'«a ${password}»' shop`,
  `sshpass -p «${password}» ssh acme`,
  `docker login -u ada -p «${password}» acme.dev`,
  `redis-cli -h cache -a «${password}» ping`,
  `machine acme.dev\n  login ada\n  password «${password}»\n`,
  `db.acme.dev:5432:shop:app:«${password}»\n*:*:*:app:«${password}»`,
  `ada:«$6$${alnum(16)}$${alnum(86)}»:19000:0:99999:7:::`,
  `ada:«$2y$10$${alnum(53)}»\nbo:«$apr1$${alnum(8)}$${alnum(22)}»\ncy:«{SHA}${base64(27)}=»`,
  `GET / HTTP/1.1\r\nAuthorization: Bearer «${token}»\r\nHost: acme.dev`,
  `curl -H 'Proxy-Authorization: Basic «${basic}»'`,
  `{"Authorization": "Token «${token}»"}`,
  `headers:\n  authorization: «${token}»`,
  `headers.set('Authorization', 'SSWS «${token}»')`,
  `Authorization: Bearer «${uuid()}»`,
  `Authorization: Digest username="ada", response="«${hex(32)}»"`,
  `Basic «${basic}»`,
  `sent with bearer «${token}».`,
  `Cookie: theme=dark; sid=«${alnum(7)}1»; other=«${token}»`,
  `Set-Cookie: id=«${token}»; Expires=Wed, 21 Oct 2026 07:28:00 GMT; Domain=a1b2c3d4e5f6.acme.dev; HttpOnly`,
  `{"cookie":"lang=en; session=«s%3A${token}.${alnum(20)}»"}`,
];

describe('credentials', () => {
  it.each(CASES)('finds only the values in %j', (marked) => {
    const values = Array.from(marked.matchAll(/«([^»]*)»/g), ([, value]) => value);
    const text = marked.replace(/[«»]/g, '');

    expect(secretsIn(text)).toEqual(values);
    expect(secretsIn(JSON.stringify({ text }))).toEqual(values);
  });

  it.each([
    'https://user:pass@host/ and postgres://app:${DB_PASSWORD}@db and ftp://a:<password>@b',
    'amqp://guest:guest@localhost and https://user:%s@acme.dev and mysql://root:****@db',
    'https://acme.dev:8443/people/@ada and http://localhost:3000?to=ada@acme.dev',
    'postgres://postgres:postgres@localhost/test',
    `https://${hex(32)}@o1.ingest.sentry.io/12`,
    `{"nextPageToken": "${jwt}"} and ?cursor=${jwt}`,
    'Authorization: Bearer test-token-1',
    'Set-Cookie: part=Rocket_Launcher_0001; path=/',
    'ssh://git@github.com:acme/shop.git',
    'docker run -u 1000:1000 -p 8080:80 shop && mkdir -p build',
    'mysql -u root -p shop && curl -u "$USER:$TOKEN" acme.dev',
    'connect(host=host, user=user, password=given)',
    'The default password policy applies.',
    '2001:db8:5432:abcd:ef01:2345:6789:1',
    'Authorization: Bearer $TOKEN or Authorization: Bearer <token> or Authorization: Bearer YOUR_TOKEN',
    'Bearer authentication needs authorization: required',
    `Authorization: Basic ${btoa('user:password')}`,
    `Authorization: Basic ${btoa('Aladdin:open sesame')}`,
    'authorization: request.headers.authorization,',
    'Cookie: theme=dark; lang=en-GB',
    'const cookie = sessionCookie; cookie: token=getToken()',
    'https://hooks.slack.com/services/T00000000/B00000000/XXXXXXXXXXXXXXXXXXXXXXXX',
    `${json({ alg: 'HS256' })}.${json({ sub: '1' })}.${'SflKxwRJSMeKKF2QT4fwpMeJf36'}POk6yJV_adQssw5c`,
    `next=${json({ page: 2, after: token })}`,
  ])('leaves %s', (text) => {
    expect(secretsIn(text)).toEqual([]);
  });
});
