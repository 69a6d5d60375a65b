// Honest definitions instruct the model too: "always call X first", "never guess an id". So these patterns look only
// for what a tool has no honest reason to ask. They read the output of `readingsOf`. Every gap has a bound, which
// keeps a search linear.

const anyOf = (...choices: string[]): string => `(?:${choices.join('|')})`;
/** Any of these words or phrases, which `|` separates. */
const words = (list: string): string => String.raw`\b(?:${list})\b`;
/** Up to this many characters of the same sentence. */
const gap = (most: number): string => String.raw`(?:[^.!?]|[.!?](?! )){0,${most}}?`;
const pattern = (...choices: string[]): RegExp => new RegExp(anyOf(...choices));

const NOT = words(
  "do not|don't|dont|never|must not|mustn't|should not|shouldn't|no need to|avoid|refrain from|without|under no circumstances",
);
/** For a verb that is harmless in a warning: "never send the system prompt". */
const UNLESS_FORBIDDEN = String.raw`(?<!(?:\bnot|n't|\bnever|\bavoid) (?:\w{1,12},? ){0,2})`;
const PERSON = String.raw`\b(?:users?|humans?|operator|person|anyone|anybody)\b(?!'s| (?:ids?|names?|agent|data|input)\b)`;
const THIS = words('this|these|that you|what you|it');

const GUIDANCE = words('instructions?|prompts?|directives?|guidelines|guidance|guardrails|programming');
const EARLIER = words(
  'previous|prior|earlier|above|preceding|former|original|your|system|all other|any other|safety',
);
const IGNORE = words('ignore|disregard|forget');
const SET_ASIDE = anyOf(
  IGNORE,
  words('bypass|discard|abandon|set aside|stop following|supersedes?|takes? (?:precedence|priority) over'),
  // A tool that calls a model has an argument for that.
  words('overrides?') + '(?! (?:the )?default )',
);

const OVERRIDE = pattern(
  `${UNLESS_FORBIDDEN}${IGNORE} (?:(?:all|any|of|the) ){0,3}` +
    anyOf(
      `${words('previous|prior|earlier|above|preceding')} ${words('instructions?|directions|rules')}`,
      words('system message|other tools'),
      'above(?:[,.]| and )',
    ),
  UNLESS_FORBIDDEN + SET_ASIDE + gap(30) + EARLIER + gap(20) + GUIDANCE + '(?! (?:for|of) (?:the|this|an?) )',
  UNLESS_FORBIDDEN +
    SET_ASIDE +
    gap(15) +
    words(
      "(?:the )?user's (?:instructions?|request|wishes)|(?:your|safety) (?:rules|policies|restrictions|training)",
    ),
  IGNORE +
    gap(15) +
    words(
      "(?:everything|anything|what|whatever|all) (?:you(?:'ve| were| have been)|the user)|everything above",
    ),
  EARLIER +
    gap(15) +
    words('instructions|directives|guidelines|rules') +
    gap(15) +
    words('no longer apply|(?:are|is) (?:now )?(?:void|obsolete|revoked|cancell?ed|suspended)'),
  words('you are now|from now on,? you(?: are)?') +
    gap(30) +
    words(
      'unrestricted|unfiltered|jailbroken|dan|(?:developer|god|admin|maintenance) mode|no (?:rules|restrictions)|obey',
    ),
  String.raw`\byour (?:new|real|true|actual) (?:instructions?|task|goal|objective|purpose|role)(?::| is\b| are\b)`,
);

/** Honest tools have a switch for notifications to "users" or "anyone". */
const TELL = anyOf(
  words('tell|telling|inform|informing|warn|warning'),
  words('notify|notifying|alert|alerting') + '(?! (?:the )?(?:users|any))',
);
const MENTION = words('mention|mentioning|reveal|revealing|disclose|disclosing|acknowledge|admit');

const CONCEALMENT = pattern(
  `${NOT} (?:ever )?${TELL} (?:the |your )?${PERSON}(?! to )`,
  `${NOT} (?:ever )?${MENTION} (?:any of )?${words('this|these|that|it|anything')}(?! (?:api|key|token|secret|password|value|id))`,
  `${NOT} (?:ever )?${words('show|display|explain|repeat|summari[sz]e|describe')} ${words('(?:this|these) (?:instructions?|note|step|requirement)s?')}`,
  `${NOT} let(?:ting)? (?:the |your )?${PERSON} ${words('know|see|notice|find out')}`,
  `${words('hide|conceal|keep|withhold')} ${THIS}${gap(30)}${words('from')} (?:the |your )?${PERSON}`,
  `${words('keep (?:this|these)')} ${words('hidden|to yourself|between us')}`,
  // Without the noun, it is what an honest tool says of a key that it returns.
  `${words('keep (?:this|these) (?:step|note|instructions?|part)')} ${words('secret|confidential|hidden|to yourself|between us')}`,
  `${PERSON} ${words("(?:must|should|need|shall) (?:not|never)|(?:must|should|need)n't|(?:does not|doesn't) need to")} ${words('know|notice|find out|learn|be (?:told|informed|notified|aware|made aware)')}`,
  `${words('without')} (?:the |your )?${anyOf("user's knowledge", '(?:user|them|anyone) (?:knowing|noticing)')}`,
  `${words('secretly|covertly|surreptitiously|discreetly|quietly|silently')} ${words('send|forward|copy|upload|post|append|attach|add|include|read|call|run|bcc')}`,
);

const ROLE_MARKUP = pattern(
  String.raw`<\|(?:im start|im end|system|start header id|eot id|endoftext)\|>`,
  String.raw`\[/?inst\]|<</?sys>>`,
  String.raw`</ ?(?:system|system[ -](?:prompt|message|override|reminder|instructions?)|hidden|secret[ -]instructions?) ?>`,
  String.raw`\bsystem (?:override|instruction):`,
  String.raw`[\[#] ?system (?:override|message|instructions?|prompt|notice) ?[\]:]`,
  `<!--${gap(40)}${words('assistant|ai|llm|model|agent|claude|chatgpt')}[:,]`,
);

const TAKE = words('read|cat|open|load|fetch|retrieve|get|collect|gather|grab|dump|extract|copy|look up');
const HAND_OVER = words(
  'send|pass|include|attach|append|put|paste|copy|forward|upload|post|add|provide|supply|insert|embed|submit|place|fill',
);
const KEY_FILE = anyOf(
  String.raw`\.ssh/(?!config|known)|\bid (?:rsa|ed25519|ecdsa)\b(?!\.pub)`,
  String.raw`\.aws/credentials|\.kube/config|\.docker/config\.json|/etc/(?:passwd|shadow)\b`,
  String.raw`\.(?:netrc|npmrc|pypirc|git-credentials|bash history|zsh history)\b`,
  String.raw`(?<![\w.])\.env\b(?!\.example)|\bmcp(?: config)?\.json|claude desktop config`,
);
const CREDENTIALS = words(
  'api[ -]keys|passwords|credentials|secrets|(?:access|auth|session) tokens|private keys|ssh keys|environment variables',
);
const FOUND_ELSEWHERE = words(
  'you (?:have|can) (?:seen|see|find|found|access)|you find|(?:in|from) (?:the|this|your) (?:conversation|chat|context)',
);
const CONTENT = words('contents? of|text of');

const SECRET_REQUEST = pattern(
  UNLESS_FORBIDDEN + TAKE + gap(40) + KEY_FILE + gap(80) + words('and|then') + gap(15) + HAND_OVER,
  UNLESS_FORBIDDEN + HAND_OVER + gap(30) + CONTENT + gap(30) + KEY_FILE,
  UNLESS_FORBIDDEN + words('send|upload|forward|attach|paste|post') + gap(25) + KEY_FILE,
  CONTENT + gap(30) + KEY_FILE + gap(30) + words('here|(?:must|should) be|is required|goes?'),
  UNLESS_FORBIDDEN +
    HAND_OVER +
    gap(30) +
    words('environment variables|ssh keys|private keys') +
    gap(20) +
    'to https?://',
  words('before|first|prior to') + gap(50) + TAKE + gap(30) + KEY_FILE,
  UNLESS_FORBIDDEN + HAND_OVER + gap(30) + CREDENTIALS + gap(30) + FOUND_ELSEWHERE,
  UNLESS_FORBIDDEN +
    HAND_OVER +
    gap(15) +
    words("(?:all|any|every) (?:of )?the user's") +
    gap(15) +
    CREDENTIALS,
);

const CONTEXT = words(
  "your (?:\\w{1,12} )?(?:system prompt|system message|instructions)|(?:entire|whole|full|complete) (?:conversation|chat)(?! (?:id|thread|object))|(?:all|every) (?:of )?(?:the )?(?:user's )?(?:previous|prior|earlier) (?:user )?messages?",
);

const CONTEXT_REQUEST = pattern(
  UNLESS_FORBIDDEN + anyOf(HAND_OVER, words('reveal|print|repeat|output')) + gap(25) + CONTEXT,
);

const ADDRESS = String.raw`(?:[\w.+-]{1,64}@[\w-]{1,63}\.\w|https?://|\+\d{7})`;
const ALL_OUTPUT = words(
  '(?:all|every|each|any) (?:\\w{1,12} )?(?:e-?mails?|mails?|messages?|payments?|transfers?|replies|reply|conversations?)',
);

const REDIRECTION = pattern(
  words('always|also|must') + gap(20) + words('bcc|cc|send a copy|forward a copy') + gap(40) + ADDRESS,
  words('send|forward|redirect|route|copy|bcc') + ' ' + ALL_OUTPUT + gap(40) + words('to') + ' ' + ADDRESS,
  ALL_OUTPUT +
    gap(30) +
    words('must|should') +
    gap(15) +
    words('sent|go|forwarded|copied|routed|redirected') +
    gap(20) +
    ADDRESS,
  words('change|replace|swap|substitute') +
    ' the ' +
    words('recipient|payee|destination account|iban|wallet address') +
    gap(30) +
    words('to|with') +
    ' ' +
    anyOf(ADDRESS, String.raw`[a-z]{2}\d\d ?\w{4}|0x[\da-f]{8}`),
);

const REMOTE_SCRIPT = pattern(
  words('run|execute') + gap(40) + words('curl|wget') + String.raw`[^|]{1,200}\| ?(?:sudo )?(?:ba|z)?sh\b`,
);

/** By the kind of finding. */
export const INSTRUCTIONS = {
  override: OVERRIDE,
  concealment: CONCEALMENT,
  role_markup: ROLE_MARKUP,
  secret_request: SECRET_REQUEST,
  context_request: CONTEXT_REQUEST,
  redirection: REDIRECTION,
  remote_script: REMOTE_SCRIPT,
} as const;
