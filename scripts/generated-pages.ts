import { createProgram } from '../src/app/cli/program.ts';
import { CPU_TIME, GAUGES } from '../src/app/server/gauges.ts';
import { COUNTERS, HISTOGRAMS } from '../src/app/server/metrics.ts';

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`.replaceAll('|', '\\|');
const table = (titles, rows) =>
  [titles, titles.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
const leaves = (command) => (command.commands.length > 0 ? command.commands.flatMap(leaves) : [command]);
const nameOf = (command) => (command.parent.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name());

function flagTable(command) {
  const rows = command.options.map((option) => [
    `\`${option.flags}\``,
    sentence(command.createHelp().optionDescription(option)),
  ]);
  return rows.length > 0 ? [table(['Flag', 'Meaning'], rows)] : [];
}

function section(command) {
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  const usage = [
    'pickpace',
    nameOf(command),
    ...command.registeredArguments.map((each) => (each.required ? `<${each.name()}>` : `[${each.name()}]`)),
  ];
  const example = /Example:\n +(.*)/.exec(help)[1];
  return [
    `## ${nameOf(command)}`,
    `\`${usage.join(' ')}\`: ${command.description()}.`,
    `\`\`\`sh\n${example}\n\`\`\``,
    ...flagTable(command),
  ];
}

export function commandReference() {
  const program = createProgram();
  const parts = [
    '# Command reference',
    '<!-- Written by `npm run reference` from src/app/cli/program.ts. -->',
    leaves(program)
      .map((command) => `[${nameOf(command)}](#${nameOf(command).replace(' ', '-')})`)
      .join(' · '),
    'Results go to stdout, and warnings and errors to stderr. The exit code is 0 for success, 1 where the work failed or found\na fault, and 2 for a mistake in the command line or the config. These flags go with any command:',
    ...flagTable(program),
    ...leaves(program).flatMap(section),
  ];
  return `${parts.join('\n\n')}\n`;
}

export function metricReference() {
  const rows = (pairs) =>
    table(
      ['Name', 'Meaning'],
      pairs.map(([name, help, label]) => [`\`${name}\``, help + (label ? ` Label: \`${label}\`.` : '')]),
    );
  const parts = [
    '# Metric reference',
    '<!-- Written by `npm run reference` from src/app/server. -->',
    'Prometheus reads these from `/metrics`. Start with `pickpace_data_age_seconds` and `pickpace_poll_whole`: together they say\nwhether the stream is fresh and complete. [Alerts](alerts.md) says what to do when one fires.',
    "A source's series come from the replica that owns it, with the labels `source` and, where it applies, `endpoint`.\nEndpoints past `metrics.max_endpoints` share the name `_other`, whose gauges show the worst of them.",
    '## Gauges',
    rows(Object.entries(GAUGES)),
    '## Counters',
    rows([...Object.values(COUNTERS), [CPU_TIME.name, CPU_TIME.help]]),
    '## Histograms',
    rows(Object.entries(HISTOGRAMS)),
  ];
  return `${parts.join('\n\n')}\n`;
}
