import { ChainLegend } from '@/components/budgets/chain-bar';
import { ChainCard } from '@/components/budgets/chain-card';
import { FindingList } from '@/components/budgets/finding-list';
import { ConflictNotice, PlanList } from '@/components/budgets/plan-list';
import { Card } from '@/components/ui/card';
import { CopyBlock } from '@/components/ui/copy';
import { Link } from '@/components/ui/link';
import { PageHeader } from '@/components/ui/page-header';
import { EmptyState, Notice } from '@/components/ui/states';
import { latestRequestMs } from '@/db/queries/requests/latest-request';
import { servicesInScope } from '@/db/queries/traffic/services';
import { runtime } from '@/db/runtime';
import { narrowBudgets } from '@/lib/budgets/assess';
import { budgetSentences } from '@/lib/budgets/headline';
import { routeKey } from '@/lib/budgets/hop-name';
import { plannedPolicies, policiesYaml } from '@/lib/budgets/plan/to-policies';
import { countOf } from '@/lib/format';
import { pageLink } from '@/lib/links';
import { dataPage } from '../_lib/data-page';
import { NoRequests } from '../_lib/no-requests';
import { scopeControls } from '../_lib/scope-controls';
import { replayCard } from './replay-card';

export const metadata = { title: 'Budgets' };

/** The page stays short however many routes there are. Choosing a service or a route shows the rest. */
const MOST = {
  conflicts: 3,
  changes: 10,
  findings: 5,
  chains: 3,
  routeLinks: 30,
  unverified: 20,
  policyCharacters: 12_000,
};

const firstOf = (items: unknown[], most: number, otherwise?: string) =>
  items.length > most
    ? `the first ${most} of ${items.length}; choose a service or a route to see the others`
    : otherwise;

export default dataPage(
  'Budgets',
  async ({ db, view, query }) => {
    const { scope, range } = view;
    const { policies, ...all } = await runtime().actions.budgets(range);
    const budgets = narrowBudgets(all, scope);
    const { chains, hops, findings, plan, conflicts, unverified } = budgets;
    const controls = await scopeControls(db, view);

    if (!hops.length) {
      const servesAlone = !all.hops.length && (await servicesInScope(db, range)).length > 0;
      return (
        <>
          <PageHeader title="Budgets" controls={controls} />
          {servesAlone ? (
            <EmptyState title="These requests show no outgoing calls">
              Budgets are read from client spans, or from a gateway log that names the upstream and its response time.
            </EmptyState>
          ) : (
            <NoRequests path="/budgets" view={view} latestMs={await latestRequestMs(db)} />
          )}
        </>
      );
    }

    const changes = plan.filter(({ changed }) => changed);
    const yaml = policiesYaml(plannedPolicies(all.plan, all.hops, policies));
    const otherChains = chains.slice(MOST.chains);
    return (
      <>
        <PageHeader title="Budgets" controls={controls} {...budgetSentences(budgets)} />
        {conflicts.slice(0, MOST.conflicts).map((conflict, i) => (
          <ConflictNotice key={i} conflict={conflict} />
        ))}
        {conflicts.length > MOST.conflicts && (
          <Notice>
            Normal calls do not fit in {countOf(conflicts.length - MOST.conflicts, 'more limit')}. Choose a service or a
            route to see them.
          </Notice>
        )}
        {changes.length > 0 && (
          <Card id="plan" title="The plan" hint={firstOf(changes, MOST.changes, 'most urgent first')} flush>
            <PlanList changes={changes.slice(0, MOST.changes)} scope={scope} />
          </Card>
        )}
        {replayCard({ db, view, query, all, shown: budgets })}
        {findings.length > 0 && (
          <Card
            id="findings"
            title="What is wrong today"
            hint={firstOf(findings, MOST.findings, 'most urgent first')}
            flush
          >
            <FindingList findings={findings.slice(0, MOST.findings)} scope={scope} />
          </Card>
        )}
        {chains.length > 0 && <ChainLegend />}
        {chains.slice(0, MOST.chains).map((chain) => (
          <ChainCard key={routeKey(chain)} chain={chain} hops={hops} scope={scope} />
        ))}
        {otherChains.length > 0 && (
          <Card title="Other routes" hint={firstOf(otherChains, MOST.routeLinks)}>
            <ul className="flex flex-wrap gap-x-4 gap-y-2 wrap-anywhere">
              {otherChains.slice(0, MOST.routeLinks).map(({ service, route }, i) => (
                <li key={i}>
                  <Link className="link" title={service} href={pageLink('/budgets', scope, { service, route })}>
                    {route || service}
                  </Link>
                </li>
              ))}
            </ul>
          </Card>
        )}
        {unverified.length > 0 && (
          <Card title="Policies that could not be checked" hint="no call in this range shows whether they are followed">
            <ul className="gap-6 wrap-anywhere text-muted md:columns-2">
              {unverified.slice(0, MOST.unverified).map((text) => (
                <li key={text}>{text}</li>
              ))}
              {unverified.length > MOST.unverified && <li>and {unverified.length - MOST.unverified} more</li>}
            </ul>
          </Card>
        )}
        {all.plan.length > 0 && (
          <Card
            title="The whole plan as policies"
            hint="with this in the config, this page and hopwatch audit report any service that departs from it"
            className="print:hidden [&_pre]:max-h-72"
          >
            {yaml.length <= MOST.policyCharacters ? (
              <CopyBlock label="hopwatch.yaml" text={yaml} />
            ) : (
              <CopyBlock
                label="It is too long to show here. This command prints it."
                text={`hopwatch audit --plan --url ${runtime().settings.publicUrl}`}
              />
            )}
          </Card>
        )}
      </>
    );
  },
  { traffic: true, defaultFrom: 'now-24h' },
);
