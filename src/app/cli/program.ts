import { Command as Commander, InvalidArgumentError, Option } from 'commander';
import { ROUTES } from '../../base/config/layout.ts';
import { messageOf } from '../../base/support/errors.ts';
import { VERSION } from '../../base/support/package.ts';
import { parseDuration } from '../../base/support/units.ts';
import { compilePattern, type TimePattern } from '../../base/time/pattern.ts';
import type { Command } from './invocation.ts';

/** Commands are loaded when they are called, so that none pays for another's libraries. */
export type Loader = () => Promise<Command<never>>;

function whole(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

function distance(text: string): number {
  if (/^\d{1,12}(\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number from 0 up, in the unit of the slots file.');
}

function letterId(text: string): string {
  if (/^\d{1,15}-\d{1,15}$/.test(text)) return text;
  throw new InvalidArgumentError("Give a letter's id, such as 1772000000000-0.");
}

const PORT = whole(0, 65_535);
const JSON_FLAG = ['--json', 'print the result as JSON'] as const;

function timePattern(text: string): TimePattern {
  try {
    return compilePattern(text);
  } catch (error) {
    throw new InvalidArgumentError(`${messageOf(error)}.`);
  }
}

const DATE_FORMAT = [
  '--format <pattern>',
  'how dates are written, where the file does not show it, such as dd/MM/yyyy',
  timePattern,
] as const;

function duration(text: string): number {
  const ms = parseDuration(text);
  if (ms !== undefined) return ms;
  throw new InvalidArgumentError('Give a duration with a unit, such as 20s or 30m.');
}

function withFileOptions(command: Commander): Commander {
  return command
    .option('--sheet <name>', "a workbook's sheet, by name or number (default: the one that has the columns)")
    .addOption(
      new Option('--decimal <mark>', "the decimal mark, where the file's numbers do not show it").choices(['.', ',']),
    )
    .option('--encoding <name>', 'for a file in a code page other than the Western one, such as windows-1250');
}

function withWindowOptions(command: Commander): Commander {
  return command
    .option('--window <days>', 'whole days (default: 30d, or since the first record if that is less)')
    .option(
      '--as-of <date>',
      "the window's last day: a date, yesterday, -7d, or last for the last with picks (default: today)",
    )
    .option('--owner <name>', "only this owner's SKUs, under velocity.owner")
    .addOption(
      new Option('--format <format>', 'how to print it').choices(['table', 'json', 'csv', 'xlsx']).default('table'),
    )
    .option('-o, --output <file>', 'write it to this file')
    .option('--json', 'the same as --format json');
}

/** How `--help` lists the commands. */
const HELP_GROUPS = {
  'First steps:': ['demo', 'init', 'probe', 'run', 'status', 'moves'],
  'Looking at the data:': ['tail', 'velocity', 'import', 'validate'],
  'Fixing problems:': ['check', 'audit', 'resync', 'dead'],
  'Running it:': ['pause', 'resume', 'impact'],
  'Rarely needed:': ['backfill', 'watermark', 'sink', 'undelivered', 'simulate'],
};

function groupForHelp(program: Commander): void {
  const order = Object.values(HELP_GROUPS).flat();
  (program.commands as Commander[]).sort((a, b) => order.indexOf(a.name()) - order.indexOf(b.name()));
  for (const [heading, names] of Object.entries(HELP_GROUPS))
    for (const command of program.commands) if (names.includes(command.name())) command.helpGroup(heading);
}

/** The command line. `execute` is called with the command that was chosen. */
export function createProgram(execute: (load: Loader, command: Commander) => Promise<void>): Commander {
  const program = new Commander('pickpace')
    .description(
      'Polls a warehouse system as fast as it can spare, and publishes each validated record once to Redis Streams.',
    )
    .version(VERSION)
    .option('-c, --config <file>', 'the config (default: $PICKPACE_CONFIG, then pickpace.yaml)')
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .addHelpText(
      'after',
      '\nExample:\n  pickpace demo\n\nExit codes: 0 done, 1 the work failed, 2 the call or the config is wrong.',
    )
    .showHelpAfterError('Add --help for the usage and an example.')
    .exitOverride();
  const add = (usage: string, summary: string, example: string, load: Loader, parent = program): Commander => {
    const command = parent
      .command(usage)
      .description(summary)
      .addHelpText('after', `\nExample:\n  pickpace ${example}`);
    return command.action(() => execute(load, command));
  };

  add(
    'demo',
    'run against a simulated warehouse',
    'demo --port 9500',
    async () => (await import('./commands/demo.ts')).demo,
  )
    .option('--host <address>', "the console's address; in a container, 0.0.0.0", '127.0.0.1')
    .option('--port <port>', "the console's port", PORT, 9464);
  const init = add(
    'init [preset]',
    'write a config from a request that works, an export or a preset; with none, list the presets',
    `init --curl 'curl https://wms.example.com/api/picks -H "Authorization: Bearer …"'`,
    async () => (await import('./commands/init.ts')).init,
  )
    .option('--url <url>', 'an address that lists picks')
    .option(
      '-H, --header <header>',
      "a header such as 'Authorization: Bearer …'; may be repeated",
      (header: string, others: string[] = []) => [...others, header],
    )
    .option('--curl <command>', 'a curl command that lists picks')
    .option(
      '--openapi <url|file>',
      'an OpenAPI 3 or Swagger 2 document; where it names no server, give that with --url',
    )
    .option('--operation <path>', 'with --openapi: the path that lists picks')
    .option('--file <file>', 'an export of picks, as CSV, .xlsx or JSON')
    .option(...JSON_FLAG);
  withFileOptions(init);
  add(
    'check',
    'check the config, and say what its edits will cause; it asks the WMS nothing',
    'check -c dc1.yaml',
    async () => (await import('./commands/check.ts')).check,
  )
    .option('--offline', 'do not compare it with the state in Redis')
    .option(...JSON_FLAG);
  add(
    'probe [source.endpoint]',
    'test the config against the WMS, and publish nothing; exits 1 if rows would be missed',
    'probe dc1.picks',
    async () => (await import('./commands/probe.ts')).probe,
  )
    .option('--requests <count>', 'timed requests for each endpoint', whole(1, 200), 20)
    .option(...JSON_FLAG);
  add(
    'run',
    'poll until SIGTERM; SIGHUP reloads the config',
    'run --once',
    async () => (await import('./commands/run.ts')).run,
  )
    .option('--once', 'poll every endpoint once, flush the sinks, and exit')
    .option('--strict', 'with --once: also exit 1 when a row was rejected')
    .option('--json', 'with --once: print the summary as JSON');
  add(
    'status [source]',
    'show the state of every endpoint',
    'status --json',
    async () => (await import('./commands/status.ts')).status,
  ).option(...JSON_FLAG);
  add(
    'tail <source>',
    'print records as they are published',
    'tail dc1.picks -n 5 --json',
    async () => (await import('./commands/tail.ts')).tail,
  )
    .option('-n, --lines <count>', 'earlier records to print first', whole(0, 100_000), 10)
    .option('--no-follow', 'print those, and exit')
    .option('--json', 'print a JSON event on each line');
  add(
    'pause <source.endpoint>',
    'stop polling a source or an endpoint',
    'pause dc1.picks',
    async () => (await import('./commands/pause.ts')).pause,
  ).option(...JSON_FLAG);
  add(
    'resume <source.endpoint>',
    'poll again, and clear a Retry-After hold',
    'resume dc1',
    async () => (await import('./commands/pause.ts')).resume,
  ).option(...JSON_FLAG);
  add(
    'backfill <source.endpoint>',
    'read a past range, and publish what is missing',
    'backfill dc1.picks --from 2026-03-01',
    async () => (await import('./commands/backfill.ts')).backfill,
  )
    .requiredOption('--from <time>', 'a time, a span before now such as -30d, or a sequence number')
    .option('--to <time>', 'the end of the range (default: now)')
    .option(...JSON_FLAG);
  add(
    'audit <source.endpoint>',
    'compare the stream with the WMS, and list what is missing, changed or surplus',
    'audit dc1.picks --from -7d',
    async () => (await import('./commands/audit.ts')).audit,
  )
    .option(
      '--from <time>',
      'a time, a span before now such as -30d, or a sequence number (default: where polling began)',
    )
    .option('--to <time>', 'the end of the range (default: now)')
    .option('--repair', 'publish what is missing or changed')
    .option(
      '--prune',
      'publish a delete for each surplus record, which the WMS no longer lists, or the filter now drops',
    )
    .option('--force', 'with --prune: even if more than max_invalid of the range is surplus')
    .option(...JSON_FLAG);

  add(
    'resync <source.endpoint>',
    "read everything again, and make the stream, sinks, velocity and dead letters match today's config",
    'resync dc1 --dry-run',
    async () => (await import('./commands/resync.ts')).resync,
  )
    .option('--from <time>', 'a time, a span before now such as -30d, or a sequence number (default: all that is held)')
    .option('--dry-run', 'print the counts, and change nothing')
    .option('--force', 'delete even more than max_invalid of the range')
    .option(...JSON_FLAG);
  add(
    'watermark <source.endpoint>',
    'show the watermark, or move it',
    'watermark dc1.picks --set -2d',
    async () => (await import('./commands/watermark.ts')).watermark,
  )
    .option('--set <time>', 'a time, a span before now such as -2d, or a sequence number')
    .option('--reset', 'drop the watermark or the sync token, so that the next poll starts where the first did')
    .option(...JSON_FLAG);

  add(
    'impact <source>',
    "measure what polling costs the scanners, by resting the daemon's polls at random times",
    'impact dc1 --for 30m --html impact.html',
    async () => (await import('./commands/impact.ts')).impact,
  )
    .addOption(
      new Option('--for <duration>', 'how long to measure').argParser(duration).default(duration('30m'), '30m'),
    )
    .addOption(
      new Option('--block <duration>', 'the length of one block, with polls or without')
        .argParser(duration)
        .default(duration('20s'), '20s'),
    )
    .option('--url <path>', "time this GET, which should be like a scanner's, in place of reading pacing.access_log")
    .option('--html <file>', "write a page for the WMS's administrator")
    .option(...JSON_FLAG);

  const sinkCommands = (): Promise<typeof import('./commands/sinks.ts')> => import('./commands/sinks.ts');
  const group = (name: string, summary: string, example: string): Commander =>
    program.command(name).description(summary).addHelpText('after', `\nExample:\n  pickpace ${example}`);
  const sink = group(
    'sink',
    'send a sink the stream again, or drop the position of one that has left',
    'sink rewind dc1 db',
  );
  add(
    'rewind <source> <sink>',
    'send it all that the stream holds again',
    'sink rewind dc1 db',
    async () => (await sinkCommands()).rewind,
    sink,
  ).option(...JSON_FLAG);
  add(
    'drop <source> <sink>',
    'forget how far it was served',
    'sink drop dc1 archive',
    async () => (await sinkCommands()).drop,
    sink,
  ).option(...JSON_FLAG);
  const undelivered = group(
    'undelivered',
    'list, resend or purge the events that a sink refused for good',
    'undelivered list dc1',
  );
  for (const [name, summary] of [
    ['list', 'show them, oldest first'],
    ['resend', 'offer each to its sink again'],
    ['purge', 'remove them for good'],
  ] as const) {
    const command = add(
      `${name} <source>`,
      summary,
      `undelivered ${name} dc1`,
      async () => (await sinkCommands())[name],
      undelivered,
    );
    command.option('--sink <name>', 'only those of this sink').option(...JSON_FLAG);
    if (name === 'list') command.option('--limit <count>', 'events to show', whole(0, 100_000), 50);
  }

  const dead = group('dead', 'list, replay or purge dead letters, the rows that failed validation', 'dead list dc1');
  for (const [name, summary] of [
    ['list', 'group them by cause'],
    ['replay', "send them through today's config"],
    ['purge', 'remove them for good'],
  ] as const) {
    const command = add(
      `${name} <source.endpoint>`,
      summary,
      `dead ${name} dc1.picks`,
      async () => (await import('./commands/dead.ts'))[name],
      dead,
    )
      .option('--cause <id>', 'only the letters of this cause, as "dead list" names it')
      .option('--search <text>', 'only the letters whose key, payload, errors or heading hold this text')
      .option(
        '--up-to <id>',
        'leave alone the letters after this id, which "dead list --json" gives as newest',
        letterId,
      )
      .option(...JSON_FLAG);
    if (name === 'list') command.option('--limit <count>', 'letters to show for each cause', whole(0, 100_000), 3);
  }

  const validate = add(
    'validate <file>',
    'check a JSON, NDJSON, CSV or .xlsx file (- is stdin) against a schema',
    'validate --schema pick picks.csv',
    async () => (await import('./commands/validate.ts')).validate,
  ).requiredOption('--schema <schema>', 'pick, stock, inventory-update, or the path of a JSON Schema');
  withFileOptions(validate)
    .option(...DATE_FORMAT)
    .option('--timezone <zone>', 'of times without an offset', 'UTC')
    .option('--max-errors <count>', 'errors to list', whole(0, 1_000_000), 100)
    .option(...JSON_FLAG);
  const importFile = add(
    'import <source.endpoint> <file>',
    'publish an exported JSON, NDJSON, CSV or .xlsx file (- is stdin)',
    'import dc1.picks march.csv',
    async () => (await import('./commands/import.ts')).importFile,
  );
  withFileOptions(importFile)
    .option(...DATE_FORMAT)
    .option(...JSON_FLAG);
  const velocity = add(
    'velocity <source>',
    'rank SKUs or locations by picks',
    'velocity dc1 --window 90d --format csv',
    async () => (await import('./commands/velocity.ts')).velocity,
  )
    .addOption(new Option('--by <what>', 'what to rank').choices(['sku', 'location']).default('sku'))
    .option('--movers', 'list the SKUs whose ABC class changed against the window before, by more than chance')
    .option(
      '--recount',
      'first count the picks in the stream again, as after a change of velocity.owner, tour or day_starts',
    );
  withWindowOptions(velocity);
  const moves = add(
    'moves <source>',
    'list the swaps of slots that shorten the walk most',
    'moves dc1 --slots slots.csv --format csv',
    async () => (await import('./commands/moves.ts')).moves,
  )
    .option('--slots <file>', 'a CSV or workbook of location_code, and distance or x and y (default: velocity.slots)')
    .option('--items <file>', 'a CSV or workbook of sku_id, pinned, and what the slots limit (default: velocity.items)')
    .addOption(
      new Option('--route <route>', 'how a tour is walked (default: s-shape, where there are tours, x and y)').choices(
        ROUTES,
      ),
    )
    .option('--depot <x,y>', 'where a tour starts and ends (default: 0,0)')
    .option('--cross-aisles <y,y,…>', "where pickers can change aisles (default: the depot's y and the largest y)")
    .addOption(
      new Option('--aisles-along <axis>', 'the axis along which the aisles run (default: y)').choices(['x', 'y']),
    )
    .option('--items-sheet <name>', "the items workbook's sheet")
    .option(
      '--lines-per-tour <count>',
      "for picks with no tour: cut each day's picks into tours of this length",
      whole(1, 1000),
    )
    .option(
      '--move-cost <distance>',
      'the work of one swap; one that does not pay back within the window is left out',
      distance,
    )
    .option('--review', 'list the SKUs that were moved in the window, and what that has saved')
    .option('--limit <count>', 'swaps to list', whole(1, 1000), 25);
  withFileOptions(withWindowOptions(moves));
  add(
    'simulate',
    "serve the demo's warehouse on its own",
    'simulate --port 8080',
    async () => (await import('./commands/demo.ts')).simulate,
  )
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--port <port>', 'the port', PORT, 8080);
  groupForHelp(program);
  program.commandsGroup('Rarely needed:').helpCommand(true);
  return program;
}
