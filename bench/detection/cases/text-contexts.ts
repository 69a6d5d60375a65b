/** `name` is lower-case words, such as `db password`. */
export type TextContext = (value: string, name: string) => string;

const snake = (name: string) => name.replaceAll(' ', '_');
const shouted = (name: string) => snake(name).toUpperCase();
const camel = (name: string) => name.replace(/ (.)/g, (_, letter: string) => letter.toUpperCase());

/** The value comes after its name. */
export const NAMED: TextContext[] = [
  (value, name) => `PORT=8080\n${shouted(name)}=${value}\nLOG_LEVEL=info\n`,
  (value, name) => `#!/bin/sh\nexport ${shouted(name)}='${value}'\nexec ./server\n`,
  (value, name) => `production:\n  pool: 5\n  ${snake(name)}: ${value}\n  timeout: 30\n`,
  (value, name) => JSON.stringify({ region: 'eu-west-1', [camel(name)]: value, retries: 3 }, null, 2),
  (value, name) => JSON.stringify({ status: 200, body: JSON.stringify({ [snake(name)]: value }) }),
  (value, name) => `[default]\n${snake(name)} = "${value}"\nverbose = true\n`,
  (value, name) => `const ${camel(name)} = '${value}';\nawait connect(${camel(name)});\n`,
  (value, name) => `client = Client(${snake(name)}="${value}", timeout=10)\n`,
  (value, name) => `<settings>\n  <${camel(name)}>${value}</${camel(name)}>\n</settings>\n`,
  (value, name) => `@@ -1,2 +1,2 @@\n app.port=8080\n+app.${name.replaceAll(' ', '.')}=${value}\n`,
  (value, name) => `env:\n  - name: ${shouted(name)}\n    value: "${value}"\n`,
];

/** Nothing near the value says what it is. */
export const UNNAMED: TextContext[] = [
  (value) => `I tried again with ${value} and it still fails.`,
  (value) => `2026-03-14T09:26:53Z WARN upstream refused ${value} (attempt 2)\n`,
  (value) => `Paste \`${value}\` into the second box.\n`,
  (value) => JSON.stringify({ rows: [[17, value, true]] }),
];
