import type { Detector } from '../../../shared/detectors.ts';
import { isGeneratedPassword } from './generated.ts';
import { isStandIn } from './stand-ins.ts';
import { joined, valuesOf } from './values.ts';

const SHORTEST = 3;
/** What documentation writes in a password's place, and pieces of the code or the pattern that builds one. */
const SAMPLE =
  /^(?:abc|xyz|123\d?|[a-z]?pass(?:word|wd)?\d|(?:proxy|ftp|url|mysql|root|admin|app)[_-]?pass(?:word|wd)?|x-oauth-basic|tiger)$/i;
const CODE =
  /^\$\w+$|^\{|^\(|^\[.*\]|\]$|^%[a-z(]|^\.[*+]|^[A-Z]+(?:_[A-Z]+)*_(?:PASS\w*|TOKEN|KEY|SECRET|PAT)$/;

function unescaped(value: string): string {
  return value.replace(/%([\da-f]{2})/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** For a value whose place says that it is a password: a weak one counts, but not a sample. */
export function isPassword(value: string): boolean {
  if (value.length < SHORTEST || SAMPLE.test(value) || isStandIn(unescaped(value))) return false;
  return !CODE.test(value) || isGeneratedPassword(value);
}

/** A word of a shell: quoted, or up to the next space. */
const ARGUMENT =
  /(?:\\{0,15}["'])?(?<value>(?<=')[^'\n\\]{1,128}(?=')|(?<=")[^"\n\\]{1,128}(?=[\\"])|(?<!["'])[^\s"'`\\;|<>-][^\s"'`\\;|<>]{0,127})/;

/** Looks behind for a program in the same command, which may go on over several lines. */
function after(programs: string): RegExp {
  return new RegExp(String.raw`(?<=(?:\b|\\n)(?:${programs})(?: (?:[^\n|;]|\\\r?\n){0,300}?)?)`);
}

const OPTION = / -[apuPU]|--user[ =]/;
/** Each starts with the option, so that it looks behind only where that is. */
const COMMAND_LINES = [
  joined(
    '',
    /(?= -[uU]|--user[ =])/,
    after('curl'),
    /(?: -[uU] ?|--user[ =])(?:\\{0,15}["'])?[^\s:"']{0,128}:(?<value>[^\s"'`\\]{1,256})/,
  ),
  joined('', /(?= -p[^\s])/, after(String.raw`mysql\w{0,8}|mariadb(?:-\w{1,8})?`), / -p/, ARGUMENT),
  joined('', /(?<=sshpass) -p ?/, ARGUMENT),
  joined(
    '',
    /(?= -p )/,
    after(String.raw`(?:docker|podman|az|oc|registry) login|mongo(?:sh|dump|restore)`),
    / -p /,
    ARGUMENT,
  ),
  joined('', /(?= -a )/, after('redis-cli|valkey-cli'), / -a /, ARGUMENT),
  joined('', /(?= -P )/, after('sqlcmd|mosquitto_[ps]ub|ipmitool'), / -P /, ARGUMENT),
];

/** MySQL's `-p` in a list of arguments, as in a health check. */
const LISTED_OPTION = joined(
  '',
  /["']-p(?<=(?:mysql\w{0,8}|mariadb(?:-\w{1,8})?)\\{0,15}["'],[^\]]{0,300})/,
  /(?<value>[^\s"'\\]{1,128})(?=\\{0,15}["'])/,
);
/** `auth=("user", "password")` and `BasicAuth("user", "password")`. */
const USER_THEN_PASSWORD = joined(
  '',
  /(?<=(?:\b|_|\\n)a)uth ?= ?[([]|(?<=(?:[bB]asic|Digest)_?[aA])uth\(/,
  /(?:\\{0,15}["'][^\s"'\\]{1,128}\\{0,15}["']|[\w.]{1,64}), ?\\{0,15}["']/,
  /(?<value>[^\s"'\\]{1,128})(?=\\{0,15}["']\))/,
);

const PASSWORD_WORD = /sword[=\s]|pwd=/i;
const SETTING = String.raw`\b(?:server|data source|host(?:name)?|database|dbname|user ?(?:id|name)?|uid|dsn|driver|initial catalog)`;
/** ADO.NET, ODBC and JDBC for SQL Server. The password may hold spaces, and in braces or quotes a `;`. */
const SEMICOLON_FORM = joined(
  'i',
  new RegExp(String.raw`(?<=(?:${SETTING}=[^\n]{0,200}|jdbc:\S{1,200}); ?(?:pas)?)(?:sword|pwd)=`),
  /[{']?(?<value>(?<=\{)[^\n}]{0,128}[^\w\n}][^\n}]{0,128}(?=\})|(?<=')[^\n']{1,128}(?=')|(?<![{'])[^\s;"'`\\](?:[^\n;"'`\\]{0,127}(?=;)|[^\s;"'`\\]{0,127}))/,
);
const QUERY_FORM = /(?<=:\/\/[^\s"']{1,300}[?&](?:pas)?)(?:sword|pwd)=(?<value>[^\s&;#"'`\\<>]{1,256})/i;
const LIBPQ_FORM = joined('', /(?<=\b(?:host|dbname|user|port)=[^\s,()]{1,128} pas)sword=/, ARGUMENT);
const NETRC = joined(
  '',
  /(?<=(?:machine[ \t]+\S{1,128}|default)(?:(?:\s|\\n){1,16}login[ \t]+\S{1,128})(?:\s|\\n){1,16}pas|machine [\w-]{1,63}\.[\w.-]{1,128}\s{1,16}pas)/,
  /sword[ \t]{1,16}(?<value>[^\s"\\]{1,256})(?=[ \t]*(?:[\r\n"\\]|$|machine |login |account ))/,
);

/** `host:port:database:user:password`. */
const PGPASS = joined(
  'm',
  /(?<=(?:^|\s|\\n|")(?:\*|[\w.-]{1,128})):(?:\d{4,5}|\*)/,
  /:(?:\*|[A-Za-z_][\w-]{0,63}):(?:\*|[A-Za-z_][\w.@-]{0,63}):(?<value>(?:[^\s:"\\]|\\[:\\]){1,128})(?=$|\\n|")/,
);
/** The hashes of `/etc/shadow` and htpasswd. A weak password is soon found from one. */
const PASSWORD_HASHES = [
  /\$2[abxy]\$\d\d\$[\w./]{53}/,
  /\$(?:[156]|apr1)\$(?:rounds=\d{1,9}\$)?[\w./+-]{1,32}\$[\w./]{22,86}/,
  /\$y\$[\w./]{1,16}\$[\w./]{1,86}\$[\w./]{43}/,
  /\$argon2(?:id|i|d)\$(?:v=\d\d\$)?m=\d{1,9},t=\d{1,4},p=\d{1,3}\$[\w+/]{8,64}\$[\w+/]{16,128}/,
  /\{S?SHA(?:256|512)?\}[\w+/]{27,128}={0,2}/,
];
const PASSWORD_HASH = new RegExp(`(?<value>${PASSWORD_HASHES.map(({ source }) => source).join('|')})`);

/** Go's MySQL driver, and Oracle's JDBC driver. */
const GO_DSN = /(?<=(?<![\w.-])[\w.-]{1,64}:(?<password>[^\s"'`:]{1,128}))@tcp\(/y;
const ORACLE_DSN = /:thin:\w{1,64}\/(?<value>[^\s@"'\\]{1,128})(?=@)/;
const AZURE_KEY = /(?<=Accoun|Acces)[ts]Key=(?<value>[A-Za-z\d+/]{32}[A-Za-z\d+/]*={0,2})/i;

function password(clue: RegExp, pattern: RegExp): Detector<string> {
  return { type: 'password', clue, find: valuesOf(pattern, isPassword) };
}

export const PASSWORD_KINDS: readonly string[] = ['password', 'password_hash', 'azure_access_key'];

export const PASSWORD_DETECTORS: readonly Detector<string>[] = [
  ...COMMAND_LINES.map((pattern) => password(OPTION, pattern)),
  ...[SEMICOLON_FORM, QUERY_FORM, LIBPQ_FORM, NETRC].map((pattern) => password(PASSWORD_WORD, pattern)),
  password(/:[56][45][34]\d:|:\*:/, PGPASS),
  password(/["']-p/, LISTED_OPTION),
  password(/uth[(=]|uth =/, USER_THEN_PASSWORD),
  password(/:thin:/, ORACLE_DSN),
  {
    type: 'password',
    clue: /@tcp\(/,
    find: (text, at, cursor, sink) => {
      GO_DSN.lastIndex = at;
      const value = GO_DSN.exec(text)?.groups?.password;
      if (value !== undefined && isPassword(value)) sink.add(at - value.length, at);
      return cursor;
    },
  },
  { type: 'password_hash', clue: /\$[1256ay][$abprxy]|\{S[HS][AH]/, find: valuesOf(PASSWORD_HASH) },
  { type: 'azure_access_key', clue: /[ts]Key=/i, find: valuesOf(AZURE_KEY) },
];
