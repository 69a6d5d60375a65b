import type { ApprovalNotice } from '../../../pipeline/rules.ts';
import type { JsonObject } from '../../../util/json.ts';

const SLACK_HOST = /\.slack(-gov)?\.com$/;

/** A name is a user's text, and must not become a link, a mention or markup in a chat. */
function harmless(name: string): string {
  return name.replaceAll(/[^\p{L}\p{N}_.@:/+ -]/gu, '?');
}

function sentenceOf(
  { id, rule, user = 'anonymous', tenant, tool, link }: ApprovalNotice,
  mark: string,
): string {
  const quoted = (name: string): string => mark + harmless(name) + mark;
  const who = quoted(user) + (tenant === undefined ? '' : ` of tenant ${quoted(tenant)}`);
  const summary = `${who} asks to call ${quoted(tool)}, which needs approval under the rule ${quoted(rule)}.`;
  return link === undefined ? `${summary} The request is ${quoted(id)}.` : summary;
}

/** Teams reads Markdown in a TextBlock, but none in a TextRun. */
function cardOf(notice: ApprovalNotice): JsonObject {
  const { link } = notice;
  return {
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    body: [{ type: 'RichTextBlock', inlines: [{ type: 'TextRun', text: sentenceOf(notice, '"') }] }],
    actions: link === undefined ? [] : [{ type: 'Action.OpenUrl', title: 'Review', url: link }],
  };
}

/**
 * Slack can refuse an attachment for keys that it does not expect, so it gets the text alone. A Teams workflow, whose
 * hosts vary, posts the card. Any other webhook can read the text beside it.
 */
export function chatMessage(webhook: URL, notice: ApprovalNotice): JsonObject {
  const text = sentenceOf(notice, '`') + (notice.link === undefined ? '' : ` Review it: ${notice.link}`);
  if (SLACK_HOST.test(webhook.hostname)) return { text };
  const card = {
    contentType: 'application/vnd.microsoft.card.adaptive',
    contentUrl: null,
    content: cardOf(notice),
  };
  return { type: 'message', text, attachments: [card] };
}
