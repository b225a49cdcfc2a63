import { retryAfterMs } from '@/lib/alerts/backoff';
import type { Message } from '@/lib/alerts/message';
import { alertmanagerPayload } from '@/lib/alerts/payloads/alertmanager';
import { pagerDutyPayload } from '@/lib/alerts/payloads/pagerduty';
import { slackPayload } from '@/lib/alerts/payloads/slack';
import { teamsPayload } from '@/lib/alerts/payloads/teams';
import { basicAuthorization, loginOf } from '@/lib/url-login';
import type { Receiver } from '../config/alerts';
import type { SendFailure } from './failure';
import { webhookHeaders } from './webhook-signature';

const PAGERDUTY_URL = 'https://events.pagerduty.com/v2/enqueue';
/** These say that the message itself is refused. Anything else may be fixed at the other end. */
const FINAL_STATUSES = [400, 410, 413, 422];
/** From Slack, these mean that the webhook is revoked or its channel is gone. Other servers send them during a deploy. */
const FINAL_SLACK_STATUSES = [403, 404];
/** Slack's whole answer is one code, such as `channel_not_found`. */
const SLACK_REASON = /^[a-z]+(?:_[a-z]+){1,8}$/;
const MAX_REASON_BYTES = 100;

function payloadFor({ type, routingKey }: Receiver, message: Message): object {
  if (type === 'slack') return slackPayload(message);
  if (type === 'teams') return teamsPayload(message);
  if (message.type === 'report') return { ...message, html: undefined };
  if (type === 'pagerduty') return pagerDutyPayload(message, routingKey!);
  return type === 'alertmanager' ? alertmanagerPayload(message) : message;
}

async function slackReason({ body }: Response): Promise<string | undefined> {
  let text = '';
  try {
    for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
      text += Buffer.from(chunk).toString();
      if (text.length > MAX_REASON_BYTES) return undefined;
    }
  } catch {
    // The status is known, even if the rest of the answer never comes.
    return undefined;
  }
  return SLACK_REASON.exec(text.trim())?.[0];
}

async function failureOf(response: Response, { type }: Receiver): Promise<SendFailure> {
  const { status, headers } = response;
  const reason = type === 'slack' ? await slackReason(response) : undefined;
  const redirect = status >= 300 && status < 400 ? ', and redirects are not followed' : '';
  return {
    error: `The receiver answered ${status}${reason ? ` (${reason})` : ''}${redirect}.`,
    final: FINAL_STATUSES.includes(status) || (type === 'slack' && FINAL_SLACK_STATUSES.includes(status)),
    rateLimited: status === 429,
    retryAfterMs: retryAfterMs(headers.get('retry-after'), Date.now()),
  };
}

export async function sendHttp(receiver: Receiver, id: string, message: Message): Promise<SendFailure | null> {
  const url = new URL(receiver.url ?? PAGERDUTY_URL);
  if (receiver.type === 'alertmanager')
    url.pathname = url.pathname.replace(/(\/api\/v2\/alerts)?\/*$/, '/api/v2/alerts');
  const body = JSON.stringify(payloadFor(receiver, message));
  const headers = new Headers(receiver.type === 'webhook' ? webhookHeaders(id, body, receiver.secret) : {});
  headers.set('content-type', 'application/json');
  headers.set('user-agent', 'Hopwatch');
  const authorization = basicAuthorization(loginOf(url));
  if (authorization) headers.set('authorization', authorization);
  url.username = url.password = '';

  const signal = AbortSignal.timeout(receiver.timeout);
  const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal });
  const failure = response.ok ? null : await failureOf(response, receiver);
  void response.body?.cancel().catch(() => {});
  return failure;
}
