import { createHash, randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { differences, found, foundInPayload, PASSWORD as P, TOKEN as T } from './fields-support.ts';

const HEX = createHash('md5').update('fields').digest('hex');

describe('a secret after a telling name', () => {
  it.each([
    [`DB_PASSWORD=${P}`, P],
    [`A=1\nexport API_TOKEN="${T}"\nB=2`, T],
    ['POSTGRES_PASSWORD=swordfish', 'swordfish'],
    ['SMTP_PASS=p@ss,w0rd!;x # mail', 'p@ss,w0rd!;x'],
    [`DD_API_KEY=${HEX}`, HEX],
    [`docker run -e MYSQL_ROOT_PASSWORD=${P} mysql`, P],
    [`PGPASSWORD=${P} psql -h db`, P],
    [`image: x\nenvironment:\n  - REDIS_PASSWORD=${P}`, P],
    [`PASSWORD=\${DB_PASSWORD:-${P}}`, P],
    [`db:\n  user: app\n  password: ${P}\n  port: 5432`, P],
    ['db:\n  password: swordfish', 'swordfish'],
    ['db:\n  password: Tr0ub4dor&3', 'Tr0ub4dor&3'],
    ['db:\n  password: Summer.2024!', 'Summer.2024!'],
    ["password: 'correct horse battery staple'", 'correct horse battery staple'],
    [`api_key: >-\n  ${T}\nnext: 1`, T],
    [`client_secret: |\n  ${T}`, T],
    [`{"user":"app","password":"${P}"}`, P],
    [`{\n  "clientSecret": "${T}"\n}`, T],
    [`{"api_keys": ["${T}"]}`, T],
    [`<db><password>${P}</password></db>`, P],
    [`<wsse:Password Type="text"><![CDATA[${P}]]></wsse:Password>`, P],
    [`<user name="app" password="${P}"/>`, P],
    [`<add key="ApiKey" value="${T}" />`, T],
    [`<property value="${P}" name="db.password"/>`, P],
    [`<string name="maps_api_key">${T}</string>`, T],
    [`<property>\n  <name>fs.password</name>\n  <value>${P}</value>\n</property>`, P],
    [`<key>Password</key>\n<string>${P}</string>`, P],
    ['[client]\npassword = swordfish', 'swordfish'],
    [`[default]\naws_secret_access_key = ${T}`, T],
    [`[db]\npassword = "${P}" # rotate`, P],
    [`spring.datasource.password=${P}`, P],
    [`//npm.example.org/:_authToken=${T}`, T],
    [`tool login --password ${P} --verbose`, P],
    ['tool login --password swordfish --verbose', 'swordfish'],
    [`tool --api-key=${T} run`, T],
    [`args: ["--token", "${T}"]`, T],
    [`curl -u app:${P} localhost`, P],
    [`curl -H "X-Api-Key: ${T}" localhost`, T],
    [`GET /items?api_key=${T}&page=2`, T],
    [`FROM node\nENV DB_PASSWORD ${P}`, P],
    [`ARG NPM_TOKEN=${T}`, T],
    [`port 6379\nrequirepass ${P}`, P],
    [`const apiKey = '${T}';`, T],
    [`const apiKey: string = '${T}';`, T],
    [`const apiKey =\n  '${T}';`, T],
    [`const secret = process.env.JWT_SECRET || '${T}';`, T],
    [`key = os.getenv("API_KEY") or "${T}"`, T],
    [`API_TOKEN ?= ${T}`, T],
    [`--token ${T}`, T],
    [`variable "db_password" {\n  default = "${P}"\n}`, P],
    [`Password=${P};User=app`, P],
    ['password: supersecretpassword', 'supersecretpassword'],
    ['DB_PASS="my pass 123!"', 'my pass 123!'],
    [`password := "${P}"`, P],
    [`connect(user="app", password="${P}")`, P],
    [`app.config['SECRET_KEY'] = '${T}'`, T],
    [`os.getenv("DB_PASSWORD", "${P}")`, P],
    [`'password' => '${P}',`, P],
    [`define('DB_PASSWORD', '${P}');`, P],
    [`source.setPassword("${P}");`, P],
    [`#define WIFI_PASSWORD "${P}"`, P],
    [`CREATE ROLE app WITH LOGIN PASSWORD '${P}';`, P],
    [`CREATE USER app IDENTIFIED BY '${P}';`, P],
    [`level=info password=${P} user=app`, P],
    [`**Password:** ${P}`, P],
    [`Secret Access Key: ${T}`, T],
    [`The admin password is ${P}.`, P],
    [`env:\n  - name: MODE\n    value: ${HEX}\n  - name: DB_PASSWORD\n    value: ${P}`, P],
    ['env:\n- value: swordfish\n  name: DB_PASSWORD\n- name: MODE\n  value: production', 'swordfish'],
    [`[{"name":"MODE","value":"${HEX}"},{"name":"API_TOKEN","value":"${T}"}]`, T],
    [`user,password\napp,${P}`, P],
  ])('is found in %j, however a tool shows that', (text, value) => {
    expect(differences(text, [value])).toEqual({});
  });

  it('is found behind colour codes and escapes', () => {
    expect(found(`DB_\x1b[01;31m\x1b[KPASSWORD\x1b[m\x1b[K=${P}`)).toEqual([P]);
    expect(found(`"\\u003cpassword\\u003e${P}\\u003c/password\\u003e"`)).toEqual([P]);
  });

  it('takes in a quote that is escaped, at any depth', () => {
    const text = JSON.stringify({ password: `${P}"\\` });
    expect(found(text)).toEqual([`${P}\\"\\\\`]);
    expect(found(JSON.stringify(text))).toEqual([`${P}\\\\\\"\\\\\\\\`]);
  });

  it('does not reach into the next cell of a row', () => {
    expect(found(`7,password=${P},done`)).toEqual([P]);
  });

  it('is found under its key in a payload', () => {
    const env = [{ name: 'DB_PASSWORD', value: 'swordfish' }];
    const payload = { db: { password: P }, headers: { Authorization: `Bearer ${T}` }, env, nextPageToken: T };
    expect(foundInPayload(payload)).toEqual([P, T, 'swordfish']);
  });
});

describe('what is no secret', () => {
  it.each([
    'DB_PASSWORD=${DB_PASSWORD}',
    'DB_PASSWORD=$OTHER',
    'DB_PASSWORD=$(cat /run/secrets/db)',
    'DB_PASSWORD=\nDB_USER=app2024',
    'DB_PASSWORD_FILE=/run/secrets/db',
    'password: "{{ vault_db_password }}"',
    'password: changeme',
    'api_key: <your-api-key>',
    'password = getpass()',
    'password = config.db.password',
    'PASSWORD = os.environ["PASSWORD"]',
    'connect(\n    password=db_password\n)',
    'login({\n  user,\n  password: answer\n})',
    'interface User {\n  password: string;\n}',
    'class User(BaseModel):\n    password: SecretStr',
    'password: Optional[str] = None',
    'if (password === "abc12345x") return;',
    `print("Password: " + password + "!")`,
    `input("Password: ", echo, "no")`,
    'RESET_PASSWORD = "reset-password"',
    '{"password": "Password must have 8 characters"}',
    'Error: invalid password: too short',
    'Use --password to give the password.',
    '  --password PASSWORD   the password',
    `cache_key: ${HEX}`,
    `token: sha256:${HEX}${HEX}`,
    `{"token": "${randomUUID()}"}`,
    `{"next_page_token": "${T}", "cursor": "${T}", "NextToken": "${T}"}`,
    `public_key = "${T}"`,
    'private_key: ./certs/server.pem',
    'secretName: db-credentials-v2',
    'max_tokens: 4096',
    'my $pwd = $ftp->pwd;',
    "const password = stored?.get('password');",
    'secret_key: FSCRYPT_MODE_AES_256_XTS',
    'existingSecret: db-login-2024',
    'jsonnet_function_token = jsonnet_token + suffix',
    'PWD=/home/app',
    `aws_secret_access_key = ${'wJalrXUtnFEMI/K7MDENG/'}bPxRfiCY${'EXAMPLE'}KEY`,
    '- name: DB_PASSWORD\n  valueFrom:\n    secretKeyRef:\n      name: db\n      key: password',
  ])('is left in %j', (text) => {
    expect(differences(text, [])).toEqual({});
  });
});

describe('a Kubernetes Secret', () => {
  const values = ['app', 'db.internal'].map((value) => btoa(value));
  const data = { user: values[0], host: values[1] };
  const secret = { apiVersion: 'v1', data, kind: 'Secret', metadata: { name: 'db' }, type: 'Opaque' };
  const configMap = { apiVersion: 'v1', data: { mode: 'fast' }, kind: 'ConfigMap' };
  const list = { kind: 'List', items: [configMap, secret, configMap] };

  it.each([
    ['YAML', stringify(secret)],
    ['documents', [configMap, secret, configMap].map((each) => stringify(each)).join('---\n')],
    ['a YAML list', stringify(list, { indentSeq: false })],
    ['YAML that ends in its data', stringify({ kind: 'Secret', stringData: data }).trim()],
    ['JSON', JSON.stringify(list)],
    ['indented JSON', JSON.stringify(list, undefined, 4)],
    ["the API's list", JSON.stringify({ kind: 'SecretList', items: [{ data }] })],
  ])('has all its data found in %s, and nothing else', (_, text) => {
    expect(differences(text, values as string[])).toEqual({});
  });

  it('has its data found in a payload', () => {
    expect(foundInPayload(list)).toEqual(values);
  });

  it('has each line of a file found, and keeps a template', () => {
    const text =
      'kind: Secret\nstringData:\n  app.ini: |\n    host y\n    dsn x\n  other: {{ .Values.other }}\n';
    expect(found(text)).toEqual(['host y', 'dsn x']);
  });

  it('is not a reference to one', () => {
    expect(found('kind: ConfigMap\nref:\n  kind: Secret\ndata:\n  mode: fast\n')).toEqual([]);
  });
});
