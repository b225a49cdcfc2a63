import { FIELD_MAP_EXAMPLE } from '@/lib/sources/field-map';
import { UsageError, type CommandSetup } from './command';
import type { DiagnoseOptions } from './diagnose/diagnose-files';

export const diagnoseCommand: CommandSetup = (program) => {
  program
    .command('diagnose')
    .description('name the hop that caused each failed request in gateway logs and trace files (needs no server)')
    .argument('[file...]', 'logs and traces, read together; - is standard input')
    .option('--json', 'print each verdict as one line of JSON')
    .option('--incidents', 'print only the incidents; with --json, each as one line of JSON')
    .option('--all', 'include the requests that were ok')
    .option(
      '--timezone <zone>',
      'the zone of timestamps that have none, such as Europe/Berlin or +02:00 (default: UTC)',
    )
    .option('--log-format <format>', 'the nginx log_format of the files, if it is not detected')
    .option('--fields <map>', `for JSON or CSV that is not detected, such as ${FIELD_MAP_EXAMPLE}`)
    .option('--gateway <name>', 'the service name to give the gateway (default: its product, such as nginx)')
    .option('--trace <id>', 'fetch this trace from a trace store; may be repeated', (id, ids: string[] = []) => [
      ...ids,
      id,
    ])
    .option('--store <name>', 'the trace store to ask; without --trace, for the timeouts in the files')
    .option('--config <file>', 'the YAML file that lists the trace stores (default: ./hopwatch.yaml)')
    .action(async (files: string[], options: DiagnoseOptions) => {
      if (!files.length && !options.trace) throw new UsageError('Give a file to read, or --trace and a trace id.');
      const { diagnoseFiles } = await import('./diagnose/diagnose-files');
      await diagnoseFiles(files, options);
    });
};
