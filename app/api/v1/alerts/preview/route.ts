import { ApiError, apiRoute } from '@/app/_lib/api';
import { previewRule } from '@/db/queries/alerts/readings';
import { ruleSchema, unknownReferences } from '@/lib/alerts/rule';

export const POST = apiRoute({
  summary: 'When a rule would have fired in the last seven days',
  body: ruleSchema,
  handle({ db, actions, body: rule }) {
    const setup = actions.alertSetup();
    const [problem] = unknownReferences({ ...rule, notify: [] }, setup);
    if (problem) throw new ApiError(400, `${problem.path[0]}: ${problem.message}`);
    return previewRule(db, rule, setup.slos, Date.now());
  },
});
