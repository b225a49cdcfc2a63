import type { CommandSetup } from './command';
import { withSourceOptions } from './data-source';
import type { AuditOptions } from './audit-policies';

export const auditCommand: CommandSetup = (program) => {
  withSourceOptions(program.command('audit'))
    .description(
      "compare the timeouts, retries and breakers that were seen with the config's policies; exit 1 on drift",
    )
    .option('--from <time>', 'ISO 8601, or relative', 'now-24h')
    .option('--to <time>', 'ISO 8601, or relative', 'now')
    .option('--strict', 'also exit 1 on any other budget finding')
    .option('--json', 'print the result as JSON')
    .action(async (options: AuditOptions) => {
      const { audit } = await import('./audit-policies');
      if (!(await audit(options))) process.exitCode = 1;
    });
};
