import type { MailProgress } from '@/lib/alerts/delivery';
import type { Message } from '@/lib/alerts/message';
import { emailContent } from '@/lib/alerts/payloads/email';
import { countOf } from '@/lib/format';
import { loginOf } from '@/lib/url-login';
import type { Receiver } from '../config/alerts';
import { networkFailure, type SendFailure } from './failure';

interface RecipientError {
  recipient?: string;
  responseCode?: number;
}

/** What nodemailer throws. `rejectedErrors` is there when every recipient was refused. */
interface MailError {
  code?: string;
  responseCode?: number;
  rejectedErrors?: RecipientError[];
}

/** In SMTP, a 4xx reply asks for another attempt, and a 5xx reply forbids one. */
const isPermanent = ({ responseCode = 0 }: RecipientError) => responseCode >= 500;

const inWords = ({ recipient, responseCode }: RecipientError) => `${recipient} (${responseCode})`;

function transportUrl({ url, timeout, requireTls }: Receiver): string {
  const address = new URL(url!);
  const { username, password } = loginOf(address);
  address.username = encodeURIComponent(username);
  address.password = encodeURIComponent(password);
  for (const limit of ['connectionTimeout', 'greetingTimeout', 'socketTimeout', 'dnsTimeout'])
    address.searchParams.set(limit, String(timeout));
  if (requireTls) address.searchParams.set('requireTLS', 'true');
  return address.href;
}

/** A mail server takes or refuses each recipient by itself. Null once all of them have the message. */
function recipientsFailure(accepted: number, errors: RecipientError[], earlier?: MailProgress): SendFailure | null {
  const deferred = errors.filter((error) => !isPermanent(error));
  const mailProgress = {
    accepted: (earlier?.accepted ?? 0) + accepted,
    refused: [...(earlier?.refused ?? []), ...errors.filter(isPermanent).map(inWords)],
    deferred: deferred.map(({ recipient }) => recipient!),
  };
  const problems = [
    mailProgress.refused.length && `The mail server refused ${mailProgress.refused.join(', ')}.`,
    deferred.length && `The mail server asked to try again later for ${deferred.map(inWords).join(', ')}.`,
  ].filter(Boolean);
  if (!problems.length) return null;
  if (mailProgress.accepted)
    problems.push(`It accepted the message for ${countOf(mailProgress.accepted, 'other recipient')}.`);
  return { error: problems.join(' '), final: !deferred.length, mailProgress };
}

function sessionFailure(error: MailError): SendFailure {
  const { code, responseCode } = error;
  const [reply, final] = [responseCode ? ` (${responseCode})` : '', isPermanent(error)];
  if (code === 'ETLS') return { error: `The mail server did not start TLS${reply}, so nothing was sent.`, final };
  if (code === 'EAUTH') return { error: `The mail server refused the login${reply}.`, final };
  return responseCode ? { error: `The mail server answered ${responseCode}.`, final } : networkFailure(error);
}

/** With `earlier`, it goes only to the recipients that were put off then. */
export async function sendMail(
  receiver: Receiver,
  id: string,
  message: Message,
  earlier?: MailProgress,
): Promise<SendFailure | null> {
  const { from, to } = receiver;
  const { createTransport } = await import('nodemailer');
  const transport = createTransport(transportUrl(receiver));
  try {
    const envelope = earlier && { from, to: earlier.deferred };
    const messageId = `<${id}@hopwatch.invalid>`;
    const sent = await transport.sendMail({ from, to, envelope, messageId, ...emailContent(message) });
    return recipientsFailure(sent.accepted.length, sent.rejectedErrors ?? [], earlier);
  } catch (thrown) {
    const error = thrown as MailError;
    return error.rejectedErrors?.length ? recipientsFailure(0, error.rejectedErrors, earlier) : sessionFailure(error);
  } finally {
    transport.close();
  }
}
