import { base64, dotted, hex, lower, mark, upper, urlSafe, type Format } from './format.ts';

/** Chat, mail, telephony and social networks. */
export const MESSAGING_FORMATS: readonly Format[] = [
  [
    'slack',
    'token',
    'xoxe.xoxb- xoxe.xoxp- xoxb- xoxp- xoxa- xoxr- xoxs- xoxo- xoxc- xoxe- xapp- xwfp-',
    urlSafe(12),
  ],
  ['slack', 'cookie', 'xoxd-', /[\w%+/=-]{40}[\w%+/=-]*/],
  ['discord', 'bot_token', mark('.', 23, 28), /[MNO][\w-]{22,27}\.[\w-]{6}\.[\w-]{27,40}/],
  ['telegram', 'bot_token', mark(':', 6, 12), /\d{6,12}:A[\w-]{33,35}/],
  [
    'telegram',
    'bot_token',
    mark(':', 8, 10),
    /\d{8,10}:(?=[\w-]{0,34}[G-Z])(?=[\w-]{0,34}[g-z])[\w-]{35}(?![\w-])/,
  ],
  ['twilio', 'api_key', 'SK', hex(32, 32)],
  ['telnyx', 'api_key', 'KEY', /[\dA-F]{32}_[A-Za-z\d]{22}/],
  ['sendgrid', 'api_key', 'SG.', dotted(60, 80)],
  ['mailgun', 'api_key', 'key-', /(?<![_-]key-)[a-z\d]{32}/],
  ['mailgun', 'api_key', mark('-', 32), /[\da-f]{32}-[\da-f]{8}-[\da-f]{8}(?!-)/],
  ['mailchimp', 'api_key', mark('-', 32), /[\da-f]{32}-us\d{1,2}/],
  ['mandrill', 'api_key', 'md-', urlSafe(22, 22)],
  ['brevo', 'api_key', 'xkeysib- xsmtpsib-', urlSafe(64)],
  ['resend', 'api_key', 're_', /[A-Za-z\d]{8}_[A-Za-z\d]{24}/],
  ['mailersend', 'token', 'mlsn.', hex(56)],
  ['klaviyo', 'private_key', 'pk_', hex(34, 34)],
  ['onesignal', 'api_key', 'os_v2_app_ os_v2_org_', lower(80)],
  ['courier', 'token', 'pk_prod_', upper(28, 28)],
  ['pushbullet', 'token', 'o.', /(?=[A-Za-z]{0,31}\d)[A-Za-z\d]{32}(?![\w(]|\.\w)/],
  ['intercom', 'token', 'dG9rO', base64(50, 60)],
  // Google's page tokens often start with `EAAa`.
  ['facebook', 'token', 'EAA', /(?!a|[A-Za-z\d]{0,80}AAAAA)[A-Za-z\d]{90}[A-Za-z\d]*/],
  [
    'facebook',
    'app_token',
    mark('|', 15, 16),
    /\d{15,16}[|](?=[\w-]{0,26}[g-zG-Z])(?=[\w-]{0,39}[A-Z\d])[\w-]{27,40}(?![\w|-])/,
  ],
  ['instagram', 'token', 'IGQV IGQW IGAA', urlSafe(100)],
  [
    'twitter',
    'bearer_token',
    'AAAAAAAAAAAAAAAAAAAAA',
    /(?!A{8})(?![\w%]{10,70}AAAAAAAA)[A-Za-z\d%]{80,120}(?![%+/=])/,
  ],
  ['linkedin', 'client_secret', 'WPL_AP0. WPL_AP1.', /[A-Za-z\d]{16}\.[A-Za-z\d+/]{6}==/],
  ['pinterest', 'token', 'pina_', upper(60)],
  ['vk', 'token', 'vk1.a.', urlSafe(80)],
];
