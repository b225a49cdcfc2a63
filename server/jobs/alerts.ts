import { randomUUID } from 'node:crypto';
import { saveLetter } from '@/db/queries/alerts/deliveries';
import { testMessage } from '@/lib/alerts/message';
import type { AlertSetup } from '@/lib/alerts/overview';
import { ruleSchema } from '@/lib/alerts/rule';
import { REPORT_FORMATS } from '@/lib/reports/render/formats';
import type { Report } from '@/lib/reports/report';
import type { Feature, ServerContext } from '../context';
import { quietWarnings } from '../log';
import { newLetter, openOutbox, type Outbox } from '../notify/outbox';
import { send } from '../notify/send';
import { createEvaluator } from './alert-evaluator';
import { repeat } from './repeat';
import { sendDueReports } from './send-reports';

const TICK_MS = 250;
const EXAMINE_AGAIN_MS = 1000;
const ANNOUNCE_AT_LEAST_MS = 30_000;
const REPORT_CHECK_MS = 60_000;

const DEMO_RULES = [
  { name: 'shop-timeouts', signal: 'timeout_rate', above: 0.05, window: '30s' },
  { name: 'open-breakers', signal: 'breaker_open', window: '30s', severity: 'warning' },
];

function setupOf({ config, settings, actions }: ServerContext): AlertSetup {
  const { interval, rules } = config.alerts;
  const isDemo = settings.demo && !rules.length;
  return {
    intervalMs: isDemo ? 5000 : interval,
    rules: isDemo ? DEMO_RULES.map((rule) => ruleSchema.parse(rule)) : rules,
    receivers: config.receivers.map(({ name, type }) => ({ name, type })),
    slos: actions.reportOptions().slos,
  };
}

/** What the Alerts page asks of the server. */
export const alertActionsFeature: Feature = (context) => {
  const { config, db, settings, actions } = context;
  const setup = setupOf(context);
  actions.alertSetup = () => setup;
  actions.sendTest = async (name) => {
    const receiver = config.receivers.find((each) => each.name === name);
    if (!receiver) return null;
    const id = `test-${randomUUID()}`;
    const message = testMessage(id, Date.now(), settings.publicUrl);
    const refusal = await send(receiver, id, message);
    // A test must not leave an incident open.
    if (!refusal && receiver.type === 'pagerduty') await send(receiver, id, { ...message, status: 'resolved' });
    const result = { status: refusal ? 'failed' : 'delivered', attempts: 1, error: refusal?.error ?? '' } as const;
    const { message: _, ...delivery } = { ...newLetter(id, name, message), ...result };
    await saveLetter(db, { ...delivery, message });
    return delivery;
  };
};

async function queueReport(outbox: Outbox, receivers: string[], report: Report): Promise<void> {
  const { week, baseUrl, summary } = report;
  const message = {
    type: 'report',
    week,
    subject: `Weekly report ${week}`,
    summary: summary.join(' '),
    url: `${baseUrl}/reports/${week}`,
    html: REPORT_FORMATS.html.render(report),
    markdown: REPORT_FORMATS.markdown.render(report),
    report,
  } as const;
  for (const receiver of receivers) await outbox.enqueue(`report-${week}`, receiver, message);
}

/** Evaluates rules, and delivers their messages and the weekly report. */
export const alertsFeature: Feature = async (context) => {
  const { config, db, log, settings, actions } = context;
  const warn = quietWarnings(log);
  const onError = (error: Error) => warn('alerts', error.message);
  const setup = setupOf(context);
  const outbox = await openOutbox(db, config.receivers, warn);
  const evaluator = createEvaluator(db, setup, {
    outbox,
    publicUrl: settings.publicUrl,
    onError,
    startedMs: Date.now(),
  });

  const due = { evaluateMs: 0, announceMs: 0 };
  async function tick(): Promise<void> {
    if (Date.now() >= due.evaluateMs) {
      due.evaluateMs = Date.now() + setup.intervalMs;
      due.announceMs = 0;
      const statuses = await evaluator.evaluate(Date.now()).catch(onError);
      for (const { name, error } of statuses ?? []) if (error) warn(`rule ${name}`, error);
    }
    if (Date.now() < due.announceMs) return;
    due.announceMs = Date.now() + ANNOUNCE_AT_LEAST_MS;
    if (await evaluator.announce(Date.now())) due.announceMs = Date.now() + EXAMINE_AGAIN_MS;
  }

  const { notify, day, time } = config.reports;
  const sendReports = () =>
    sendDueReports(db, { ...actions.reportOptions(), day, time }, (report) => queueReport(outbox, notify, report));
  const stops = [
    repeat(tick, { firstAfterMs: TICK_MS, everyMs: TICK_MS, onError }),
    ...(notify.length ? [repeat(sendReports, { firstAfterMs: 2000, everyMs: REPORT_CHECK_MS, onError })] : []),
  ];
  return async () => {
    await Promise.all(stops.map((stop) => stop()));
    await outbox.stop();
  };
};
