import { inspect } from 'node:util';
import { Command, CommanderError } from 'commander';
import { auditCommand } from './commands/audit';
import { backupCommands } from './commands/backup';
import { checkConfigCommand } from './commands/check-config';
import { UsageError, type CommandSetup } from './commands/command';
import { compareCommand } from './commands/compare';
import { demoCommand } from './commands/demo';
import { diagnoseCommand } from './commands/diagnose';
import { importCommand } from './commands/import';
import { reportCommand } from './commands/report';
import { serveCommand } from './commands/serve';
import { VERSION } from './installation';

const COMMANDS: CommandSetup[] = [
  serveCommand,
  diagnoseCommand,
  compareCommand,
  importCommand,
  auditCommand,
  reportCommand,
  checkConfigCommand,
  backupCommands,
  demoCommand,
];

const program = new Command('hopwatch')
  .description('Names the upstream hop that caused a timeout, from gateway logs and OpenTelemetry traces.')
  .version(VERSION)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();
for (const addCommand of COMMANDS) addCommand(program);

// `hopwatch diagnose ... | head` is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  if (program.args[0] !== 'serve') process.exit();
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    const reason = process.env.HOPWATCH_LOG_LEVEL === 'debug' ? inspect(error) : (error as Error).message;
    // Not through the console, which `serve` turns into its JSON log.
    process.stderr.write(`hopwatch: ${reason}\n`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
  // A failed start may leave handles open that nobody owns.
  setTimeout(() => process.exit(), 1000).unref();
}
